"""Pictures, as views of the bytes that they came in. Samples have a row each for R, G and B."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledbridge import _native
from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Pixels

MAX_WIDTH = 3840
MAX_HEIGHT = 2160

Lines = NDArray[np.intp]  # These are numbers of columns, or of rows.
Places = NDArray[np.uint16]  # The last dimension has a pixel's x and y.


def check_size(width: int, height: int) -> None:
    """A picture may also stand upright."""
    if width < 1 or height < 1:
        raise Drop("bad_size")
    longer, shorter = (width, height) if width > height else (height, width)
    if longer > MAX_WIDTH or shorter > MAX_HEIGHT:
        raise Drop("too_large")


class Packed(NamedTuple):
    """Rows of RGB from the top, with no padding."""

    width: int
    height: int
    step: int  # A pixel takes this many bytes.
    brightest: int  # Above 255, a channel has two bytes, of which the first is the higher.
    data: memoryview

    @classmethod
    def of(cls, data: memoryview, width: int, height: int) -> "Packed":
        """Three bytes a pixel, or four of which the last is ignored."""
        check_size(width, height)
        if (step := len(data) // (width * height)) not in (3, 4):
            raise Drop("bad_size")
        return cls(width, height, step, 255, data)

    @property
    def shape(self) -> tuple[Any, ...]:
        """What is known of a stream of pictures is forgotten when this changes."""
        return self[:4]

    def samples(self, places: Places, hdr: bool = False) -> bytes:
        return _native.sample_packed(*self, places)

    def glance(self, places: Places) -> bytes:
        """Levels that rise as these places get brighter, at the least cost."""
        return self.samples(places)


# Each matrix has what V adds to red, what U and V take from green, and what U adds to blue.
# The numbers are in 256ths.
_BT601 = (409, 100, 208, 516)
_BT2020 = (430, 48, 167, 548)


class Nv12(NamedTuple):
    """Rows of luma, and of U and V for each 2x2 pixels, in the limited range.

    Nothing in it names its matrix, which is taken to be BT.601's, or BT.2020's for HDR.
    """

    width: int
    height: int
    luma_stride: int
    chroma_stride: int
    chroma_pairs: int  # A row of chroma has this many pairs of U and V.
    chroma_rows: int
    luma: memoryview
    chroma: memoryview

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
        return cls(width, height, luma_stride, chroma_stride, pairs, rows, *planes)

    @property
    def shape(self) -> tuple[Any, ...]:
        return "nv12", *self[:6]

    def samples(self, places: Places, hdr: bool = False) -> bytes:
        return _native.sample_nv12(*self, places, *(_BT2020 if hdr else _BT601))

    def glance(self, places: Places) -> bytes:
        return _native.sample_plane(self.width, self.height, self.luma_stride, self.luma, places)


Picture = Packed | Nv12


def sample_array(picture: Picture, places: Places, hdr: bool = False) -> Pixels:
    """The samples as an array, in which each channel has the shape of the places."""
    return np.ndarray((3, *places.shape[:-1]), np.uint8, picture.samples(places, hdr))


def spread(count: int, size: int) -> Lines:
    """The middles of `count` equal parts of `size` pixels."""
    return (2 * np.arange(count) + 1) * size // (2 * count)


def places_at(xs: Lines, ys: Lines) -> Places:
    return np.stack([xs, ys], axis=-1).astype(np.uint16, order="C")


def grid_places(xs: Lines, ys: Lines) -> Places:
    """Every crossing, with a row for each of `ys`."""
    return places_at(*np.meshgrid(xs, ys))
