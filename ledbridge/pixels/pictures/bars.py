"""The crop of one stream of pictures, which follows the judgement of `edges`.

A picture is judged a few times a second, and at once if its bars light up. Bars that have shrunk
are followed at once, and deeper ones when they have been found for about a second on end. A picture
that gives no answer leaves the crop as it is.
"""

import math

import numpy as np

from ledbridge.pixels.pictures.crop import NO_CROP, Crop, Pair
from ledbridge.pixels.pictures.edges import BRIGHTEST_BAR, LIT_MARGIN, Answer, Axis, judge
from ledbridge.pixels.pictures.picture import Picture

JUDGE_SECONDS = 0.25
ADOPT_SECONDS = 0.9


class _Lookout:
    """Glances at the bars of every picture, to say when it is worth judging out of turn."""

    def __init__(self, picture: Picture, axes: tuple[Axis, Axis], bars: Crop) -> None:
        each_axis = [axis.places_in(pair) for axis, pair in zip(axes, bars, strict=True)]
        self._places = np.concatenate(each_axis)
        self.reset(picture)

    def reset(self, picture: Picture) -> None:
        levels = picture.glance(self._places)
        self._dark = bytes(range(min(sorted(levels)[len(levels) // 2] + LIT_MARGIN, 256)))
        self._most_lit = len(levels.translate(None, self._dark)) + len(levels) // 32

    def sees_more_light(self, picture: Picture) -> bool:
        return len(picture.glance(self._places).translate(None, self._dark)) > self._most_lit


class Bars:
    def __init__(self) -> None:
        self.due = math.inf  # If no new picture comes by this time, pass the latest again.
        self._probed: object = None
        self._axes: tuple[Axis, Axis]
        self._bars = NO_CROP
        self._lookout: _Lookout | None = None
        self._candidate: tuple[Crop, float] | None = None  # The time is when it was first found.
        self._judged_at = -math.inf
        self._brightest = BRIGHTEST_BAR

    def set_black(self, level: int) -> None:
        """What is no brighter than this in a picture can be a bar."""
        brightest = max(level, BRIGHTEST_BAR)
        if brightest != self._brightest:
            self._brightest = brightest
            self._probed = None

    def find(self, picture: Picture, now: float, margins: Crop = NO_CROP) -> Crop:
        """The bars that lie inside the margins."""
        probed = picture.shape, margins
        if self._probed != probed:
            had_bars = self._bars != NO_CROP
            self._axes = (
                Axis(picture, margins, 0, self._brightest),
                Axis(picture, margins, 1, self._brightest),
            )
            self._probed = probed
            self._bars = NO_CROP
            self._lookout = None
            self._candidate = None
            self._judge(picture, now, at_once=had_bars)
        elif now >= self._judged_at + JUDGE_SECONDS or (
            self._lookout and self._lookout.sees_more_light(picture)
        ):
            self._judge(picture, now, at_once=False)
        else:
            self.due = self._judged_at + 2 * JUDGE_SECONDS
        return self._bars

    def _judge(self, picture: Picture, now: float, at_once: bool) -> None:
        axes = self._axes
        before = self._bars
        wanted = Crop(*map(_follow, judge(picture, axes), before, axes))
        if wanted == before:
            self._candidate = None
        elif self._candidate is None or not self._is_near(wanted, self._candidate[0]):
            self._candidate = wanted, now
        shrunk = any(new < old for new, old in zip(_sides(wanted), _sides(before), strict=True))
        if self._candidate and (at_once or shrunk or now >= self._candidate[1] + ADOPT_SECONDS):
            self._bars = wanted
            self._candidate = None
            self._lookout = None if wanted == NO_CROP else _Lookout(picture, axes, wanted)
        elif self._lookout:
            self._lookout.reset(picture)
        self._judged_at = now
        self.due = now + 2 * JUDGE_SECONDS if self._candidate else math.inf

    def _is_near(self, one: Crop, other: Crop) -> bool:
        return all(
            abs(first - second) <= axis.line_pixels
            for axis, mine, theirs in zip(self._axes, one, other, strict=True)
            for first, second in zip(mine, theirs, strict=True)
        )


def _follow(answer: Answer, bars: Pair, axis: Axis) -> Pair:
    """What an answer makes of an axis's bars. Asked again, it makes the same."""
    if answer.lone_bar is not None:
        return bars if abs(answer.lone_bar - max(bars)) <= axis.uneven_pixels else (0, 0)
    if answer.bars is None:
        return bars
    if answer.bars == (0, 0):
        return answer.bars
    # The line at a blurred edge belongs now to the bar and now to the film, so it stays cropped.
    first, second = (
        old if 0 <= old - new <= axis.line_pixels else new
        for new, old in zip(answer.bars, bars, strict=True)
    )
    return first, second


def _sides(crop: Crop) -> tuple[int, ...]:
    return crop.across + crop.down
