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
    step: int  # A pixel takes this many bytes.
    brightest: int  # Above 255, a channel has two bytes, of which the first is the higher.
    data: NDArray[np.uint8]

    @classmethod
    def of(cls, data: memoryview, width: int, height: int) -> "Packed":
        """Three bytes a pixel, or four of which the last is ignored."""
        check_size(width, height)
        if (step := len(data) // (width * height)) not in (3, 4):
            raise Drop("bad_size")
        return cls(width, height, step, 255, np.frombuffer(data, np.uint8))

    @property
    def shape(self) -> tuple[Any, ...]:
        """Pictures of one shape have the same `places`."""
        return self[:4]

    def places(self, xs: Places, ys: Places) -> Places:
        level_bytes = 2 if self.brightest > 255 else 1
        return (ys * self.width + xs) * self.step + np.arange(3)[:, None] * level_bytes

    def samples(self, places: Places, hdr: bool = False) -> Pixels:
        first = self.data.take(places)
        if self.brightest in (255, 65535):
            return first
        levels = first.astype(np.intp)
        if self.brightest > 255:
            levels = levels << 8 | self.data.take(places + 1)
        scaled = (levels * 255 + self.brightest // 2) // self.brightest
        return np.array(np.minimum(scaled, 255), np.uint8)

    def glance(self, places: Places) -> bytes:
        """Levels that rise as these places get brighter, at the least cost."""
        return self.samples(places).tobytes()


# Each matrix has what V adds to red, what U and V take from green, and what U adds to blue.
# The numbers are in 256ths.
_BT601, _BT2020 = (409, 100, 208, 516), (430, 48, 167, 548)


class Nv12(NamedTuple):
    """Rows of luma, and of U and V for each 2x2 pixels, in the limited range.

    Nothing in it names its matrix, which is taken to be BT.601's, or BT.2020's for HDR.
    """

    width: int
    height: int
    luma_stride: int
    chroma_stride: int
    chroma_size: tuple[int, int]  # It has this many pairs in a row, and this many rows.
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
        if min(luma_stride, chroma_stride) < width:
            raise Drop("bad_size")
        luma_end = (height - 1) * luma_stride + width
        # PicCap sends width * height / 2 bytes of chroma, so an odd last row or column has none.
        pairs = min(chroma_stride, width + 1) // 2
        rows = min((len(planes[1]) - 2 * pairs) // chroma_stride + 1, (height + 1) // 2)
        if len(planes[0]) < luma_end or rows < max(height // 2, 1) or pairs < 1:
            raise Drop("bad_size")
        luma, chroma = (np.frombuffer(plane, np.uint8) for plane in planes)
        return cls(width, height, luma_stride, chroma_stride, (pairs, rows), luma, chroma)

    @property
    def shape(self) -> tuple[Any, ...]:
        return "nv12", *self[:5]

    def places(self, xs: Places, ys: Places) -> Places:
        columns = np.minimum(xs // 2, self.chroma_size[0] - 1)
        pairs = np.minimum(ys // 2, self.chroma_size[1] - 1) * self.chroma_stride + 2 * columns
        return np.stack([ys * self.luma_stride + xs, pairs, pairs + 1])

    def samples(self, places: Places, hdr: bool = False) -> Pixels:
        red_v, green_u, green_v, blue_u = _BT2020 if hdr else _BT601
        luma = (self.luma.take(places[0]).astype(np.int32) - 16) * 298 + 128
        u, v = self.chroma.take(places[1:]).astype(np.int32) - 128
        rgb = np.stack([luma + red_v * v, luma - green_u * u - green_v * v, luma + blue_u * u]) >> 8
        return np.array(np.minimum(np.maximum(rgb, 0), 255), np.uint8)

    def glance(self, places: Places) -> bytes:
        luma: Pixels = self.luma.take(places[0])
        return luma.tobytes()


Picture = Packed | Nv12


def spread(count: int, size: int) -> Places:
    """The middles of `count` equal parts of `size` pixels."""
    return (2 * np.arange(count) + 1) * size // (2 * count)


def grid_places(picture: Picture, xs: Places, ys: Places) -> Places:
    """Every crossing, row by row."""
    return picture.places(np.tile(xs, len(ys)), np.repeat(ys, len(xs)))
