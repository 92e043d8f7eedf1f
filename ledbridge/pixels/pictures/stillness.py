"""Whether one client's picture counts as none, because it has stood still for too long.

A picture is compared with the first of its still spell, so that a slow change adds up. That is done
a few times a second, and for every picture while it counts as none.
"""

import math

import numpy as np

from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.pictures.cards import CELL, Samples, card_in, cells_of, noise_of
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

_MOST_CELLS = 32, 18
_SURE_CHANGE = 32  # No noise moves the mean of a cell by this many levels.
_STRAY_CELLS = 2  # This many cells may move in a picture that is still.
_SLIGHT_CHANGE = 2  # A mean that moves by no more than this many levels has not changed.
_NOISE_ALLOWANCE = 1.75  # A cell may also move by this many times the noise of a sample.


class Stillness:
    def __init__(self, cards: bool, timeout: float) -> None:
        """With `cards`, a test card counts as none sooner than `timeout`."""
        self.verdict: str | None = None  # This says why the picture counts as none.
        self.due = math.inf  # If no new picture comes by this time, pass the latest again.
        self._cards, self._timeout = cards, timeout
        self._probed: object = None
        self._places: Places
        self._first: Pixels | None = None
        self._latest: Picture | None = None  # This is the last one that was compared.
        self._since = self._compared_at = -math.inf
        self._card_sought = False

    def retune(self, cards: bool, timeout: float) -> None:
        """The still spell goes on, and the next `see` judges it by these."""
        self._cards, self._timeout, self._card_sought, self.verdict = cards, timeout, False, None
        self.due = -math.inf

    def forget(self) -> None:
        self.verdict, self.due, self._first, self._latest = None, math.inf, None, None

    def see(self, picture: Picture, margins: Crop, now: float) -> None:
        if picture is not self._latest:
            if self.verdict is None and now < min(self._compared_at + COMPARE_SECONDS, self.due):
                self.due = min(self.due, self._compared_at + 2 * COMPARE_SECONDS)
                return
            self._compare(picture, margins, now)
        card_at = self._since + CARD_SECONDS if self._cards and not self._card_sought else math.inf
        if now >= card_at and self._first is not None:
            self._card_sought, card_at = True, math.inf
            if card := card_in(self._first.astype(np.float32)):
                self.verdict = f"it shows {card}, as a capture stick does with no signal"
        if self.verdict is None and now >= self._since + self._timeout:
            self.verdict = f"it has been still for {self._timeout:g} s"
        self.due = math.inf if self.verdict else min(card_at, self._since + self._timeout)

    def _compare(self, picture: Picture, margins: Crop, now: float) -> None:
        probed = picture.shape, margins
        if self._probed != probed:
            xs, ys = map(_spread, (picture.width, picture.height), margins, _MOST_CELLS)
            self._places = grid_places(xs, ys)
            self._probed, self._first = probed, None
        samples = sample_array(picture, self._places)
        if self._first is None or _differ(samples, self._first):
            self._first, self._since, self._card_sought, self.verdict = samples, now, False, None
        self._latest, self._compared_at = picture, now


def _spread(size: int, margins: tuple[int, int], most_cells: int) -> Lines:
    size -= sum(margins)
    return margins[0] + spread(CELL * max(min(size // CELL, most_cells), 1), size)


def _differ(one: Pixels, other: Pixels) -> bool:
    """Whether two pictures differ by more than noise, which cancels out within a cell."""
    if one.tobytes() == other.tobytes():
        return False
    change: Samples = one.astype(np.float32) - other
    cells = cells_of(change)
    moved = np.abs(cells).max(axis=0)
    if moved.max() > _SURE_CHANGE or np.abs(cells.mean(axis=(1, 2))).max() > _SLIGHT_CHANGE:
        return True
    return (
        int(np.count_nonzero(moved > _SLIGHT_CHANGE + _NOISE_ALLOWANCE * noise_of(change)))
        > _STRAY_CELLS
    )
