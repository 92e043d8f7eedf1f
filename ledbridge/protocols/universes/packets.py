"""What sACN and Art-Net say alike, and where they differ."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple


class Header(NamedTuple):
    """A packet for one universe, less its sequence number and its values."""

    kind: Literal["levels", "priorities", "end"]
    universe: int
    stop: int  # where its values end
    cid: bytes = b""
    physical: int = 0  # the port of an Art-Net node that the levels came in by
    name: str = ""
    priority: int = 100
    sync: int = 0  # the address of the sync packets that it goes with


class Sync(NamedTuple):
    cid: bytes
    address: int
    sequence: int | None


class Dialect(NamedTuple):
    parse: Callable[[bytes], object]  # a Header, a Sync, or something that is not for a receiver
    universe_of: Callable[[bytes], int]  # at a glance, with no checks; -1 for none
    sequence_at: int
    values_at: int
    sequences: Sequence[int | None]  # what each byte stands for, from 0; None is "not counted"
    source_seconds: float  # how long a silent source stays in a merge
    sync_seconds: float  # how long one sync packet makes data wait for the next
    overlays: bool  # whether a shorter packet leaves the later channels as they were
