"""The mean of each zone. Zones are compiled, for one size and crop, to a list of samples."""

import math

import numpy as np

from ledbridge import _native
from ledbridge.pixels.pictures import tone
from ledbridge.pixels.pictures.crop import Crop, Pair
from ledbridge.pixels.pictures.layouts import Layout
from ledbridge.pixels.pictures.picture import Lines, Picture, places_at

_EVERY_PIXEL = 320 * 180  # A larger picture gets only as many samples as one of this size.
_MOST_SAMPLES = 4 * _EVERY_PIXEL


def _span(shares: np.ndarray, size: int, crop: Pair) -> tuple[Lines, Lines]:
    """The first pixel of each zone on one axis, and its length. It rounds as Hyperion does."""
    size -= sum(crop)
    low, high = np.floor(shares * size + 0.5).astype(np.intp)
    low = np.minimum(low, size - 1)
    return crop[0] + low, np.minimum(np.maximum(high, low + 1), size) - low


class Zones:
    def __init__(self, layout: Layout, linear: bool, saturation: float) -> None:
        self._linear = linear
        self._saturation = saturation
        table = np.array(layout.zones, np.float64).T
        self._across = table[:2]
        self._down = table[2:4]
        self.has_area = (table[0] != table[1]) & (table[2] != table[3])
        self._empty = np.flatnonzero(~self.has_area)
        groups = np.where(table[4] > 0, table[4], -1 - np.arange(table.shape[1]))
        self._groups = np.unique(groups, return_inverse=True)[1] if table[4].any() else None
        self._means_are_final = saturation == 1 and self._groups is None and not len(self._empty)
        self._compiled_for: object = None

    def colours(self, picture: Picture, crop: Crop, hdr: tone.Curve | None) -> bytes:
        """R, G and B for each zone."""
        key = picture.width, picture.height, crop
        if self._compiled_for != key:
            self._compile(picture, crop)
            self._compiled_for = key
        samples = picture.samples(self._places, bool(hdr))
        if self._linear:
            means = _native.mean_light(samples, self._counts, tone.light_table(hdr))
            levels = tone.levels_of(self._grouped(np.frombuffer(means).reshape(3, -1)), hdr)
        else:
            means = _native.mean_levels(samples, self._counts)
            if self._means_are_final and not hdr:
                return means
            levels = self._grouped(np.frombuffer(means, np.uint8).reshape(-1, 3).T.copy())
            if hdr:
                levels = tone.levels_of(tone.light_of(levels, hdr), hdr)
        colours = tone.finish(levels, self._saturation)
        if len(self._empty):
            colours[self._empty] = 0
        return colours.tobytes()

    def _grouped(self, means: np.ndarray) -> np.ndarray:
        if (groups := self._groups) is None:
            return means
        return np.array([np.bincount(groups, row) / np.bincount(groups) for row in means])[
            :, groups
        ]

    def _compile(self, picture: Picture, crop: Crop) -> None:
        left, width = _span(self._across, picture.width, crop.across)
        top, height = _span(self._down, picture.height, crop.down)
        covered = int((width.astype(np.int64) * height).sum())
        pixels = picture.width * picture.height
        apart = math.sqrt(max(1, pixels / _EVERY_PIXEL, covered / _MOST_SAMPLES))
        while True:
            columns, rows = (np.ceil(each / apart).astype(np.intp) for each in (width, height))
            counts = columns * rows
            if counts.sum() <= 2 * _MOST_SAMPLES:
                break
            apart *= 1.5  # Thin zones keep a whole line of samples, so the first spacing can fail.
        self._counts = counts.astype(np.uint32)
        starts = np.cumsum(counts) - counts
        zone = np.repeat(np.arange(len(counts)), counts)
        row, column = np.divmod(np.arange(len(zone)) - starts[zone], columns[zone])
        xs = left[zone] + (2 * column + 1) * width[zone] // (2 * columns[zone])
        ys = top[zone] + (2 * row + 1) * height[zone] // (2 * rows[zone])
        self._places = places_at(xs, ys)
