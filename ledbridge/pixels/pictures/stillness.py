"""Whether one client's picture counts as none, because it has stood still for too long.

A picture is compared with the first of its still spell, so that a slow change adds up. That is done
a few times a second, and for every picture while it counts as none or has just done so.

A picture that has counted as none does so again at once if it is back within a second, as after a
damaged frame. A test card does so at any time, unless it is black, which films are too.
"""

import math
from typing import NamedTuple

import numpy as np

from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.pictures.cards import (
    CELL,
    MOST_NOISE,
    Samples,
    card_in,
    cells_of,
    is_black,
    noise_of,
)
from ledbridge.pixels.pictures.crop import Crop
from ledbridge.pixels.pictures.picture import (
    Lines,
    Picture,
    Places,
    grid_places,
    sample_array,
    spread,
)

CARD_SECONDS = 5.0
COMPARE_SECONDS = 0.25
GLITCH_SECONDS = 1.0

_MOST_CELLS = 32, 18
_LEAST_CHANGED_AREA = 0.01  # A change in less of the picture, such as a menu's clock, is none.
_SLIGHT_CHANGE = 2  # A mean that moves by no more than this many levels has not changed.
_NOISE_ALLOWANCE = 1.75  # A cell may also move by this many times the noise of a sample.


class _Known(NamedTuple):
    """A picture that has counted as none."""

    samples: Pixels
    verdict: str

    def is_like(self, samples: Pixels) -> bool:
        return self.samples.shape == samples.shape and not _differ(samples, self.samples)


class Stillness:
    def __init__(self, cards: bool, timeout: float) -> None:
        """With `cards`, a test card counts as none sooner than `timeout`."""
        self.verdict: str | None = None  # This says why the picture counts as none.
        self.due = math.inf  # If no new picture comes by this time, pass the latest again.
        self._cards = cards
        self._timeout = timeout
        self._probed: object = None
        self._places: Places
        self._first: Pixels | None = None
        self._latest: Picture | None = None  # This is the last one that was compared.
        self._since = self._compared_at = -math.inf
        self._card_sought = False
        self._card: _Known | None = None  # This is the last test card that was not black.
        self._recent: _Known | None = None  # This counts as none, or did until a moment ago.
        self._glitch_ends = -math.inf  # Until then, what follows a known picture may be damage.

    def retune(self, cards: bool, timeout: float) -> None:
        """The still spell goes on, and the next `see` judges it by these."""
        self._cards = cards
        self._timeout = timeout
        self._card_sought = False
        self.verdict = None
        self._card = self._recent = None
        self.due = -math.inf

    def forget(self) -> None:
        self.verdict = None
        self.due = math.inf
        self._first = None
        self._latest = None
        self._card = self._recent = None

    def see(self, picture: Picture, margins: Crop, now: float) -> None:
        if picture is not self._latest:
            can_wait = self.verdict is None and now >= self._glitch_ends
            if can_wait and now < min(self._compared_at + COMPARE_SECONDS, self.due):
                self.due = min(self.due, self._compared_at + 2 * COMPARE_SECONDS)
                return
            self._compare(picture, margins, now)
        card_at = self._since + CARD_SECONDS if self._cards and not self._card_sought else math.inf
        if now >= card_at and self._first is not None:
            self._card_sought = True
            card_at = math.inf
            samples = self._first.astype(np.float32)
            if card := card_in(samples):
                self.verdict = f"it shows {card}, as a capture stick does with no signal"
                self._recent = _Known(self._first, self.verdict)
                if not is_black(samples):
                    self._card = self._recent
        if self.verdict is None and self._first is not None and now >= self._since + self._timeout:
            self.verdict = f"it has been still for {self._timeout:g} s"
            self._recent = _Known(self._first, self.verdict)
        self.due = math.inf if self.verdict else min(card_at, self._since + self._timeout)

    def _compare(self, picture: Picture, margins: Crop, now: float) -> None:
        probed = picture.shape, margins
        if self._probed != probed:
            xs, ys = map(_spread, (picture.width, picture.height), margins, _MOST_CELLS)
            self._places = grid_places(xs, ys)
            self._probed = probed
            self._first = None
        samples = sample_array(picture, self._places)
        if self._first is None or _differ(samples, self._first):
            self._begin_spell(samples, now)
        self._latest = picture
        self._compared_at = now

    def _begin_spell(self, samples: Pixels, now: float) -> None:
        if self.verdict:
            self._glitch_ends = now + GLITCH_SECONDS
        if now >= self._glitch_ends:
            self._recent = None
        self._since = now
        self._first = samples
        self.verdict = None
        self._card_sought = False
        for known in self._recent, self._card:
            if known and known.is_like(samples):
                self._first = known.samples
                self.verdict = known.verdict
                return


def _spread(size: int, margins: tuple[int, int], most_cells: int) -> Lines:
    size -= sum(margins)
    return margins[0] + spread(CELL * max(min(size // CELL, most_cells), 1), size)


def _differ(one: Pixels, other: Pixels) -> bool:
    """Whether two pictures differ by more than noise, which cancels out within a cell."""
    if one.tobytes() == other.tobytes():
        return False
    change: Samples = one.astype(np.float32) - other
    cells = cells_of(change)
    distance = np.abs(cells).max(axis=0)
    # Most pictures of a film are told by this, which spares working out the noise.
    if _has_moved(change, distance, _SLIGHT_CHANGE + _NOISE_ALLOWANCE * MOST_NOISE):
        return True
    tolerance = _SLIGHT_CHANGE + _NOISE_ALLOWANCE * noise_of(change)
    if _has_moved(change, distance, tolerance):
        return True
    # A slow fade moves no cell far, but all of them the same way.
    return bool(np.abs(cells[:, distance <= tolerance].mean(axis=1)).max() > _SLIGHT_CHANGE)


def _has_moved(change: Samples, distance: Samples, tolerance: float) -> bool:
    """Whether enough of the picture has. Samples are counted, as a small thing spans many cells."""
    moved = distance > tolerance
    least = _LEAST_CHANGED_AREA * moved.size * CELL**2
    # A cell that has moved has at least one sample that has.
    if (count := np.count_nonzero(moved)) >= least or not count:
        return bool(count)
    in_moved_cells = moved.repeat(CELL, axis=0).repeat(CELL, axis=1)
    return bool(
        np.count_nonzero(np.abs(change[:, in_moved_cells]).max(axis=0) > tolerance) >= least
    )
