"""What sACN and Art-Net say alike."""

from typing import NamedTuple


class Origin(NamedTuple):
    """What a data packet says of itself."""

    universe: int
    key: bytes  # tells senders apart
    name: str
    priority: int
    sync: int  # the address of the sync packets that it goes with, or 0
