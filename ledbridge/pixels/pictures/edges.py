"""The judgement of one picture: where its black bars end, if it shows that at all.

It depends on that picture alone, so a still picture has one answer.

1. Each side is probed along lines that run inwards. A probe is *solid* where it is lit and stays
   so for a tenth of the picture. Film is solid. A subtitle, a logo or a seek bar is too thin.
2. A side has an *edge* at a line where many probes turn sharply from dark to solid. A picture with
   no bar has its edge at line 0.
3. Two opposite edges are a pair of bars if they are about equally deep, with little that is solid
   outside them. The deepest pairs that together leave the shape of a film are the answer.
4. A dark scene has no edges, and so gives no answer.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.pictures.crop import Crop, Pair
from ledbridge.pixels.pictures.picture import Picture, Places, grid_places, sample_array, spread

BRIGHTEST_BAR = 20  # The config may call a higher level black.
LIT_MARGIN = 8  # What is lit is this much brighter than the bars.

_MOST_LINES = 180
_MOST_PROBES = 32
# These are shares of the picture's width or height.
_DEEPEST = 0.34
_SOLID_LENGTH = 0.1
_UNEVEN = 0.03
# These are shares of a side's probes. One end of a scene may be mostly dark.
_CLEAR_EDGE = 0.5
_FAINT_EDGE = 0.2
_MOST_SOLID_IN_BARS = 0.1, 0.4  # The cleaner bar comes first.
_SHAPES = 1.15, 2.9  # Films are this wide for their height.
_TV = 16 / 9
_SOLID_LIT = 0.75  # A probe is solid where this share of the next lines is lit.
_PANEL_PLAIN = 0.75  # A rim is a player's panel if this share of it has one level.
_BLURRED = 0.8  # A film's first line is blurred if it has less than this share of the next's light.


class Answer(NamedTuple):
    """For one axis, in pixels inside the margins. With neither field, the picture does not tell."""

    bars: Pair | None = None
    # One side has a bar this deep and a player's plain panel covers the other.
    lone_bar: int | None = None


class _Edge(NamedTuple):
    line: int
    share: float  # This share of the probes agrees.
    solid_outside: float  # This much of the outer half of its bar is solid.


class Axis:
    """The probes of two opposite sides, for pictures of one shape."""

    def __init__(self, picture: Picture, margins: Crop, index: int, brightest_bar: int) -> None:
        """Axis 0 has the left and the right side, and axis 1 the top and the bottom."""
        self._brightest_bar = brightest_bar
        sizes = picture.width, picture.height
        self._margins = margins[index]
        others = margins[1 - index]
        self.size = sizes[index] - sum(self._margins)
        along = sizes[1 - index] - sum(others)
        count = min(self.size, _MOST_LINES)
        self.line_pixels = -(-self.size // count)
        self.uneven_pixels = max(_UNEVEN * self.size, self.line_pixels)
        self._searched = int(count * _DEEPEST) + 2
        self._run = max(round(count * _SOLID_LENGTH), 2)
        self._depths = np.arange(self._searched + self._run) * self.size // count % self.size
        lines = self._margins[0] + np.concatenate([self._depths, self.size - 1 - self._depths])
        probes = others[0] + spread(min(along, _MOST_PROBES), along)
        places = grid_places(probes, lines) if index else grid_places(lines, probes).swapaxes(0, 1)
        # There is a place for each side, line and probe.
        self._places = np.ascontiguousarray(places).reshape(2, -1, len(probes), 2)

    def places_in(self, bars: Pair) -> Places:
        """A few places inside these bars: at the rim of the picture, and just short of the film."""
        parts = []
        for side, pixels in enumerate(bars):
            if pixels:
                inner = max(int(np.searchsorted(self._depths, pixels)) - 2, 0)
                parts.append(self._places[side, [0, inner], ::2].reshape(-1, 2))
        return np.concatenate(parts or [np.zeros((0, 2), np.uint16)])

    def answers(self, picture: Picture) -> list[Answer]:
        """All that this axis alone allows, the deepest bars first."""
        bright = sample_array(picture, self._places).max(axis=0)
        first, second = self._edges(bright)
        pairs = [each for each in itertools.product(first, second) if self._are_bars(*each)]
        pairs.sort(key=lambda pair: -pair[0].line - pair[1].line)
        found = [
            Answer((self._past_blur(bright[0], one.line), self._past_blur(bright[1], other.line)))
            for one, other in pairs
        ]
        return found or [self._without_a_pair(first, second, bright[:, 0])]

    def _edges(self, bright: Pixels) -> list[list[_Edge]]:
        searched = self._searched
        run = self._run
        probes = bright.shape[2]
        floor = int(np.sort(bright[:, 0])[:, probes // 2].min())
        lit = bright > (floor + LIT_MARGIN if floor <= self._brightest_bar else self._brightest_bar)
        so_far = lit.cumsum(axis=1, dtype=np.int16)
        solid = lit[:, :searched] & (so_far[:, run:] - so_far[:, :searched] >= _SOLID_LIT * run)
        turns = solid.copy()
        turns[:, 1:] &= ~lit[:, : searched - 1]
        # A slow gradient crosses the threshold too. Scaling spreads a real edge over two lines.
        rise = bright[:, 3 : searched + 1].astype(np.int16) - bright[:, : searched - 2]
        turns[:, 2:] &= rise > LIT_MARGIN
        solid &= ~(solid[0, 0] & solid[1, 0])  # A menu may run across both bars.
        counts = turns.sum(axis=2).tolist(), solid.sum(axis=2).tolist()
        return [_peaks(*side, probes) for side in zip(*counts, strict=True)]

    def _are_bars(self, one: _Edge, other: _Edge) -> bool:
        weaker, stronger = sorted((one.share, other.share))
        cleaner, dirtier = sorted((one.solid_outside, other.solid_outside))
        if cleaner > _MOST_SOLID_IN_BARS[0] or dirtier > _MOST_SOLID_IN_BARS[1]:
            return False
        if not (one.line or other.line):
            return True
        if not ((one.line or self._margins[0]) and (other.line or self._margins[1])):
            return False
        # A margin may have taken some of one bar, so they may be equal with it, or without.
        apart = int(self._depths[one.line] - self._depths[other.line])
        apart = min(abs(apart), abs(apart + self._margins[0] - self._margins[1]))
        if apart <= self.line_pixels and one.line and other.line:
            return stronger >= _CLEAR_EDGE
        return apart <= self.uneven_pixels and weaker >= _CLEAR_EDGE

    def _without_a_pair(self, first: list[_Edge], second: list[_Edge], rims: Pixels) -> Answer:
        for side, other, rim in ((first, second, rims[0]), (second, first, rims[1])):
            if side and side[0].line == 0 and side[0].share >= _CLEAR_EDGE:
                is_a_panel = np.mean(np.abs(rim - np.median(rim)) <= LIT_MARGIN) >= _PANEL_PLAIN
                for edge in other if is_a_panel else ():
                    if edge.share >= _CLEAR_EDGE and edge.solid_outside <= _MOST_SOLID_IN_BARS[0]:
                        return Answer(lone_bar=int(self._depths[edge.line]))
                return Answer((0, 0))
        return Answer()

    def _past_blur(self, bright: Pixels, line: int) -> int:
        """The bar's pixels. Scaling mixes it into the film's first line, which is then left out."""
        if line:
            edge, next_in = bright[line : line + 2].sum(axis=1).tolist()
            if edge < _BLURRED * next_in:
                line += 1
        return int(self._depths[line])


def _peaks(turns: list[int], solid: list[int], probes: int) -> list[_Edge]:
    """The edges of one side. Each takes in the probes that turn one line early or late."""
    edges = []
    padded = [0, *turns, 0]
    for line, count in enumerate(turns):
        before, after = padded[line], padded[line + 2]
        if count > before and count >= after and before + count + after >= _FAINT_EDGE * probes:
            outside = solid[: line // 2]  # A subtitle that touches the film is solid too.
            solid_outside = sum(outside) / len(outside) / probes if outside else 0.0
            edges.append(_Edge(line, (before + count + after) / probes, solid_outside))
    return edges


def judge(picture: Picture, axes: tuple[Axis, Axis]) -> tuple[Answer, Answer]:
    """The answers for the sides, and for the top and bottom."""
    choices = ([*axis.answers(picture), Answer()] for axis in axes)
    for across, down in itertools.product(*choices):
        if _is_a_film(axes, across.bars or (0, 0), down.bars or (0, 0)):
            return across, down
    return Answer(), Answer()


def _is_a_film(axes: tuple[Axis, Axis], across: Pair, down: Pair) -> bool:
    if not any(across + down):
        return True
    width, height = axes[0].size, axes[1].size
    if sum(across) >= width or sum(down) >= height:
        return False
    left = (1 - sum(across) / width) / (1 - sum(down) / height)
    # A grabber may squeeze a TV's picture, so that shape is tried too.
    return any(_SHAPES[0] <= left * shape <= _SHAPES[1] for shape in (width / height, _TV))
