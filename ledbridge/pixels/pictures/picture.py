"""Pictures, as views of the bytes that they came in. Samples have a row each for R, G and B."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Pixels

MAX_WIDTH, MAX_HEIGHT = 3840, 2160

Places = NDArray[np.intp]


def check_size(width: int, height: int) -> None:
    """A picture may also stand upright."""
    if min(width, height) < 1:
        raise Drop("bad_size")
    if max(width, height) > MAX_WIDTH or min(width, height) > MAX_HEIGHT:
        raise Drop("too_large")


class Packed(NamedTuple):
    """Rows of RGB from the top, with no padding."""

    width: int
    height: int
    step: int  # the bytes of a pixel
    level: int  # the bytes of a channel, of which the first is the highest
    data: NDArray[np.uint8]

    @classmethod
    def of(cls, data: memoryview, width: int, height: int) -> "Packed":
        """Three bytes a pixel, or four of which the last is ignored."""
        check_size(width, height)
        if (step := len(data) // (width * height)) not in (3, 4):
            raise Drop("bad_size")
        return cls(width, height, step, 1, np.frombuffer(data, np.uint8))

    @property
    def shape(self) -> tuple[Any, ...]:
        """Pictures of one shape have the same `places`."""
        return self[:4]

    def places(self, xs: Places, ys: Places) -> Places:
        return (ys * self.width + xs) * self.step + np.arange(3)[:, None] * self.level

    def samples(self, places: Places) -> Pixels:
        return self.data.take(places)


class Nv12(NamedTuple):
    """Rows of luma, and of U and V for each 2x2 pixels, in BT.601's limited range."""

    width: int
    height: int
    luma_stride: int
    chroma_stride: int
    luma: NDArray[np.uint8]
    chroma: NDArray[np.uint8]

    @classmethod
    def of(
        cls,
        planes: tuple[memoryview, memoryview],
        width: int,
        height: int,
        strides: tuple[int, int],
    ) -> "Nv12":
        check_size(width, height)
        luma_stride = strides[0] or width
        chroma_stride = strides[1] or luma_stride
        luma_end = (height - 1) * luma_stride + width
        chroma_end = (height - 1) // 2 * chroma_stride + width + width % 2
        short = len(planes[0]) < luma_end or len(planes[1]) < chroma_end
        if short or min(luma_stride, chroma_stride) < width:
            raise Drop("bad_size")
        luma, chroma = (np.frombuffer(plane, np.uint8) for plane in planes)
        return cls(width, height, luma_stride, chroma_stride, luma, chroma)

    @property
    def shape(self) -> tuple[Any, ...]:
        return "nv12", *self[:4]

    def places(self, xs: Places, ys: Places) -> Places:
        pairs = ys // 2 * self.chroma_stride + xs // 2 * 2
        return np.stack([ys * self.luma_stride + xs, pairs, pairs + 1])

    def samples(self, places: Places) -> Pixels:
        luma = (self.luma.take(places[0]).astype(np.int32) - 16) * 298 + 128
        u, v = self.chroma.take(places[1:]).astype(np.int32) - 128
        rgb = np.stack([luma + 409 * v, luma - 100 * u - 208 * v, luma + 516 * u]) >> 8
        return np.array(np.minimum(np.maximum(rgb, 0), 255), np.uint8)


Picture = Packed | Nv12


def spread(count: int, size: int) -> Places:
    """The middles of `count` equal parts of `size` pixels."""
    return (2 * np.arange(count) + 1) * size // (2 * count)


def grid_places(picture: Picture, xs: Places, ys: Places) -> Places:
    """Every crossing, row by row."""
    return picture.places(np.tile(xs, len(ys)), np.repeat(ys, len(xs)))
