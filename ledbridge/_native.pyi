"""The C extension, whose source is in `native/`. It counts, and decides nothing.

Every buffer is contiguous. A wrong size, a place that is out of bounds, or a number that is not
finite raises ValueError. Only a method that says so gives the GIL up.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

_Buffer: TypeAlias = bytes | bytearray | memoryview[Any] | NDArray[Any]
_Levels: TypeAlias = _Buffer  # Each level runs from 0 to 255, and is a byte or else a double.

# paint.c

def paint(
    runs: _Buffer,
    order: _Buffer | None,
    levels: _Buffer,
    driven: _Buffer | None,
    channels: int,
    columns: int,
    black_is_clear: bool,
    bright: int,
    /,
) -> tuple[bytes, bytes]:
    """A pixel of so many columns for each run, and its flag: 0 undriven, 1, or 2 if it is `bright`.

    A run is a start and a count of the frame's pixels, which `order` may rearrange. Both are
    uint32. A pixel gets the mean of its run's driven pixels.
    """

# blend.c

def blend(
    strip: _Buffer,
    covers: _Buffer,
    marks: bytearray,
    first: int,
    flags: bytes,
    levels: _Levels,
    opacity: float,
    dimming: float,
    /,
) -> int:
    """Add pixels from `first` under those that are there. Returns how many it covered in full.

    The strip is doubles, and so is the share of each pixel that is covered. Both start as zeros.
    """

# smoothing.c: lines are doubles: a speed for each level, and then a time of arrival for each.

def aim(lines: _Buffer, before: _Levels, after: _Levels, began: float, seconds: float, /) -> None:
    """Start a new line for each level whose target differs."""

def glide(levels: _Buffer, targets: _Levels, lines: _Buffer | None, now: float, /) -> None:
    """Read the levels, as doubles, off their lines."""

# light.c: levels, curves and gains are doubles. There are four curves, or one for all channels.

CURVE_ENTRIES: int  # A curve has this many, evenly spread over the levels from 0 to 255.

def bend(levels: _Buffer, curves: _Buffer, gains: _Buffer, /) -> tuple[float, float]:
    """Pass each level through its channel's curve and gain. Returns the sum and the highest."""

def unbend(levels: _Buffer, curves: _Buffer, columns: int, gain: float, /) -> None:
    """Turn each light, times the gain, back into a level. The curves must rise."""

def fold_white(levels: _Buffer, columns: int, /) -> None:
    """Add white to the colours, up to 1, for one column or three. The result is packed."""

def make_white(levels: _Buffer, balance: _Buffer, taken: float, /) -> None:
    """Set white to what the balanced colours share, and take `taken` times as much from them."""

def lift(levels: _Buffer, marks: _Buffer, mark: int, floor: float, /) -> float:
    """Scale each faint pixel that has the mark up to the floor. Returns the light that it added."""

# steps.c: light is doubles, and a carry is a uint16 that counts fractions of a step.

FRACTIONS: int  # This many make a step.

def round_down(light: _Buffer, scale: float, offset: float, top: int, /) -> tuple[bytes, int]:
    """The whole part of each `light * scale + offset`, up to `top`, and the sum of those."""

def dither(
    light: _Buffer, carries: _Buffer, scale: float, faintest: int, top: int, /
) -> tuple[bytes, int, bool]:
    """The steps, their sum, and whether any level lies between two. `scale` makes fractions."""

def count_steps(levels: bytes, bits: int, /) -> int:
    """The sum of the levels' top bits."""

def give_way(
    steps: bytes, light: _Buffer, carries: _Buffer, scale: float, offset: float, excess: int, /
) -> bytes:
    """Take one step from each of `excess` levels, first those above `light * scale + offset`."""

# symbols.c

def symbols(levels: _Buffer, table: bytes, quiet: int, /) -> bytes:
    """Four bytes of the table for each level, between two runs of `quiet` zeros."""

def reorder(levels: _Buffer, places: _Buffer, /) -> bytes:
    """The level at each of the places, which are uint32."""

# writer.c

class Writer:
    """Writes frames to a descriptor that it does not own, in transfers of at most `chunk` bytes."""

    def __new__(cls, descriptor: int, chunk: int, /) -> Writer: ...
    def write(self, frame: _Buffer, /) -> None:
        """Write a frame on this thread, without the GIL. Raises OSError."""

    def serve(self) -> bool:
        """Write posted frames, without the GIL. True after a watched one, and False if dismissed.

        It raises OSError for a frame that fails, after which no more can be posted.
        """

    def post(self, frame: bytes, /) -> None:
        """Hand a frame to the thread that serves. The one before must have ended."""

    def ended(self) -> float | None:
        """The time.monotonic() at which the posted frame was out, or None if it is not."""

    def watch(self) -> None:
        """Have `serve` return once the posted frame is out. Ask `ended` after this."""

    def dismiss(self) -> None:
        """Have `serve` return. No frame may be under way."""

# send.c

def send(descriptor: int, datagram: _Buffer, host: bytes | None, port: int, /) -> None:
    """Send to a packed IPv4 address, or to where the socket is connected. Raises OSError."""

def backlog(descriptor: int, /) -> int:
    """The bytes of a socket's buffer that are taken by packets which have not left the machine."""

def discard_errors(descriptor: int, most: int, /) -> int:
    """Empty a socket's queue of errors, and return how many it held."""

# receive.c

class Inbox:
    """Room for a batch of datagrams, each of which is cut at `largest` bytes."""

    def __init__(self, largest: int, /) -> None: ...
    def drain(self, descriptor: int, most: int, /) -> list[tuple[bytes, tuple[Any, ...]]]:
        """The datagrams that wait, each with its peer. It never blocks.

        Fewer than `most` means that the socket is empty, or that it has reported an error. A peer
        is a host and a port. With IP_PKTINFO, the card's number and whether it was unicast follow.
        """

# zones.c. A place is an x and a y, as uint16. Samples are three rows of levels, for R, G and B.

def sample_packed(
    width: int, height: int, step: int, brightest: int, data: _Buffer, places: _Buffer, /
) -> bytes:
    """Samples of pixels that take `step` bytes each, scaled so that `brightest` is 255."""

def sample_plane(width: int, height: int, stride: int, plane: _Buffer, places: _Buffer, /) -> bytes:
    """The plane's byte at each of the places."""

def sample_nv12(
    width: int,
    height: int,
    luma_stride: int,
    chroma_stride: int,
    chroma_pairs: int,
    chroma_rows: int,
    luma: _Buffer,
    chroma: _Buffer,
    places: _Buffer,
    red_v: int,
    green_u: int,
    green_v: int,
    blue_u: int,
    /,
) -> bytes:
    """Samples of NV12 in the limited range. The matrix's four numbers are in 256ths."""

def mean_levels(samples: _Buffer, counts: _Buffer, /) -> bytes:
    """R, G and B for each zone, rounded down. `counts` has each zone's samples, as uint32."""

def mean_light(samples: _Buffer, counts: _Buffer, table: _Buffer, /) -> bytes:
    """Three rows of float64, with each zone's mean of what the table gives for its levels."""
