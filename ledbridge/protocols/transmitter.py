"""What the network outputs need of their protocols."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

# A packet is a datagram and its multicast group, if the protocol has them.
Packet = tuple[bytes, str | None]

LAST_REPEATS = 3  # The last frame is repeated, as no later one makes up for its loss.


class Transmitter(ABC):
    """Makes the packets of each frame, and counts them as its protocol does."""

    @abstractmethod
    def frame(self, levels: bytes) -> Sequence[Packet]: ...

    def farewell(self, black: bytes) -> Sequence[Packet]:
        return [packet for _ in range(LAST_REPEATS) for packet in self.frame(black)]

    def announcements(self) -> Sequence[Packet]:
        """The packets that tell listeners of this source, to be sent now and then."""
        return ()
