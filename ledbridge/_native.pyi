"""The C extension, whose source is in `native/`. It counts, and decides nothing.

Every buffer is contiguous. A wrong size, a place that is out of bounds, or a number that is not
finite raises ValueError. Only a method that says so gives the GIL up.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

_Buffer: TypeAlias = bytes | bytearray | memoryview | NDArray[Any]

# symbols.c

def symbols(levels: _Buffer, table: bytes, quiet: int, /) -> bytes:
    """Four bytes of the table for each level, between two runs of `quiet` zeros."""

def reorder(levels: _Buffer, places: _Buffer, /) -> bytes:
    """The level at each of the places, which are uint32."""
