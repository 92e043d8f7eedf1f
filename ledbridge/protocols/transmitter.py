"""What the network outputs need of their protocols."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

# With the multicast group that it belongs to, if the protocol has them.
Packet = tuple[bytes, str | None]

LAST_REPEATS = 3  # of the last frame, as no later one makes up for its loss


class Transmitter(ABC):
    """Makes the packets of each frame, and counts them as its protocol does."""

    @abstractmethod
    def frame(self, levels: bytes) -> Sequence[Packet]: ...

    def farewell(self, black: bytes) -> Sequence[Packet]:
        return [packet for _ in range(LAST_REPEATS) for packet in self.frame(black)]

    def announcements(self) -> Sequence[Packet]:
        """For whoever may listen, now and then."""
        return ()
