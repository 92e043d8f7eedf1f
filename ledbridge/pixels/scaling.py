"""How `stretch` fits a row or a picture to another size.

Pixels are averaged in groups along an axis that shrinks, and repeated along one that grows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


class Shape(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width} by {self.height}"


class Scaling(NamedTuple):
    firsts: Indices  # For each new pixel, this is the first old one that it shows.
    picks: Indices  # For each new pixel, this is its group, or its old pixel if there are none.
    groups: Indices | None = None  # Each group that is averaged starts here.
    gather: Indices | None = None  # This order of the old pixels puts each group in one run.


def _starts(old: int, new: int) -> Indices:
    return (np.arange(new, dtype=np.int64) * old // new).astype(np.intp)


def scale_row(old: int, new: int) -> Scaling:
    starts = _starts(old, new)
    if old > new:
        return Scaling(starts, np.arange(new), starts)
    return Scaling(starts, starts)


def _nearest(old: Shape, new: Shape) -> Indices:
    rows, columns = _starts(old.height, new.height), _starts(old.width, new.width)
    return (rows[:, None] * old.width + columns).ravel()


def _group_of_each(old: int, new: int) -> Indices:
    return np.searchsorted(_starts(old, new), np.arange(old), side="right") - 1


def scale_picture(old: Shape, new: Shape) -> Scaling:
    firsts = _nearest(old, new)
    shrunk = Shape(min(old.width, new.width), min(old.height, new.height))
    if shrunk == old:
        return Scaling(firsts, firsts)
    rows = _group_of_each(old.height, shrunk.height)
    cells = (rows[:, None] * shrunk.width + _group_of_each(old.width, shrunk.width)).ravel()
    gather = np.argsort(cells, kind="stable")
    groups = np.searchsorted(cells[gather], np.arange(shrunk.width * shrunk.height))
    return Scaling(firsts, _nearest(shrunk, new), groups, gather)
