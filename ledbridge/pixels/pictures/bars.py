"""Black bars. Real ones have straight edges, come in equal pairs, and leave a film's shape.

A few times a second, each pair of sides is searched for that. What is found for a second on end is
cropped. A picture that shows nothing either way, such as a dark scene, leaves the crop as it is,
and one that fills the bars ends it at once. Subtitles and logos cover too little to do either.
"""

import math

import numpy as np

from ledbridge.pixels.pictures.picture import Picture, Places, grid_places, spread
from ledbridge.pixels.pictures.zones import Crop

SEARCH_SECONDS = 0.25
ADOPT_SECONDS = 1.0

_LINES, _PROBES = 180, 32  # the most lines that an axis is cut into, and the probes along each
_GREY, _MARGIN = 20, 8  # bars are at most this bright, and what is lit is this much brighter
_DEEPEST = 0.23
_TV = 16 / 9
_SHAPES = (1.15, 2.45), (1.6, 2.9)  # what is left between side bars, and between top and bottom


class _Pair:
    """The two bars of one axis, counted in lines. Axis 0 is left and right."""

    def __init__(self, picture: Picture, axis: int) -> None:
        self.depth = 0
        self.found: tuple[int, float] | None = None  # another depth, and since when
        self._axis, self._black = axis, _GREY + _MARGIN
        self._size, along = picture.width, picture.height
        if axis:
            self._size, along = along, self._size
        count = min(self._size, _LINES)
        self._lines = np.arange(int(count * _DEEPEST) + 3) * self._size // count % self._size
        both = np.concatenate([self._lines, self._size - 1 - self._lines])
        probes = spread(min(along, _PROBES), along)
        places = grid_places(picture, *((probes, both) if axis else (both, probes)))
        places = places if axis else places.reshape(3, len(probes), -1).transpose(0, 2, 1)
        self._places = np.ascontiguousarray(places).reshape(3, 2, -1, len(probes))
        self._inside: Places | None = None
        # A grabber may squeeze a TV's picture, so that shape is tried too.
        rest = np.maximum(1 - 2 * self._lines / self._size, 1e-3) ** (1 - 2 * axis)
        (least, most), own = _SHAPES[axis], picture.width / picture.height
        self._fits = np.any([(least <= rest * s) & (rest * s <= most) for s in (own, _TV)], axis=0)

    @property
    def pixels(self) -> int:
        return int(self._lines[self.depth])

    def filled(self, picture: Picture) -> bool:
        if self._inside is None:
            return False
        lit = picture.samples(self._inside).max(axis=0) > self._black
        if not np.count_nonzero(lit):
            return False
        first, second = lit.reshape(2, 2, -1).mean(axis=2).max(axis=1)
        # The bottom bar is where subtitles are.
        return bool(
            min(first, second) > 0.3 or first > 0.6 or second > (0.9 if self._axis else 0.6)
        )

    def crop(self, depth: int) -> None:
        self.depth, self.found = depth, None
        inside = self._places[:, :, [depth // 3, max(depth - 3, 0)]]
        self._inside = inside.reshape(3, -1) if depth else None

    def search(self, picture: Picture, now: float, trusting: bool) -> None:
        """`trusting` takes narrower bars at once, as the picture has just grown."""
        depth = self._measure(picture)
        if depth is None or (self.depth and abs(depth - self.depth) < 1 + (self._size > 90)):
            self.found = None
            return
        if self.found is None or abs(depth - self.found[0]) > 1:
            self.found = depth, now
        if trusting or now - self.found[1] >= ADOPT_SECONDS:
            self.crop(depth)

    def _measure(self, picture: Picture) -> int | None:
        shape = self._places.shape
        bright = picture.samples(self._places.reshape(3, -1)).max(axis=0).reshape(shape[1:])
        if (floor := int(np.median(bright[:, 0]))) > _GREY:
            return None
        lit = bright > floor + _MARGIN
        shares = lit.mean(axis=2)
        edges = np.zeros(shares.shape)  # the share of the probes that turn lit at each line
        edges[:, 1:] = (lit[:, 1:] & ~lit[:, :-1]).mean(axis=2)
        for depth in np.flatnonzero((edges.max(axis=0) > 0.25) & self._fits)[:8]:
            near = edges[:, max(depth - 1, 1) : depth + 2]
            weaker, stronger = sorted(near.sum(axis=1))
            clean = shares[:, : max(depth - 1, 1)].mean(axis=1)
            if stronger >= 0.5 and weaker >= 0.2 and clean.min() < 0.15 and clean.max() < 0.4:
                self._black = floor + _MARGIN
                edge = max(depth - 1, 1) + int(near.argmax(axis=1).max())
                return self._past_blur(bright, edge)
        return None

    def _past_blur(self, bright: np.ndarray, edge: int) -> int:
        """Scaling mixes the bar into the picture's first line."""
        if edge + 1 < bright.shape[1] and bright[:, edge].mean() < 0.8 * bright[:, edge + 1].mean():
            return edge + 1
        return edge


class Bars:
    """The crop of one stream of pictures."""

    def __init__(self) -> None:
        self.due = math.inf  # when to show it the latest picture again, if no new one comes
        self._shape: object = None
        self._pairs: list[_Pair] = []
        self._searched = -math.inf

    def crop(self, picture: Picture, now: float) -> Crop:
        if picture.shape != self._shape:
            self._shape, self._searched = picture.shape, -math.inf
            self._pairs = [_Pair(picture, axis) for axis in (0, 1)]
        searching = now >= self._searched + SEARCH_SECONDS
        for pair in self._pairs:
            if grown := pair.filled(picture):
                before = pair.depth
                pair.crop(0)
                pair.search(picture, now, trusting=True)
                if pair.depth >= before:
                    pair.crop(0)
            if searching and not grown:
                pair.search(picture, now, trusting=False)
        self._searched = now if searching else self._searched
        settled = searching and not any(pair.found for pair in self._pairs)
        self.due = math.inf if settled else self._searched + 2 * SEARCH_SECONDS
        return self._pairs[0].pixels, self._pairs[1].pixels
