"""The shortcut for a lone sender whose every frame has the headers of the one before.

Such a frame is read in one call, checked in one comparison, and copied once. Nothing is decided
here: at the first datagram that differs in any way, the sources are brought up to date, and all
that was read takes the ordinary way.
"""

import socket
import time
from collections.abc import Iterable, Sequence

from ledbridge.inputs.dmx.universe import Header, Source, Universe
from ledbridge.net.inbox import NAME_BYTES, Inbox, name_of

_TAIL = 512
_NAP_SECONDS = 0.0002


class Repeat:
    def __init__(
        self,
        receiver: socket.socket,
        frame: dict[Source, Header],
        universes: Iterable[Universe],
        sequences: Sequence[int | None],
    ) -> None:
        """`frame` is in the order of arrival, and `sequences` says what each byte stands for."""
        self.sources = list(frame)
        before, after, *_ = frame[self.sources[0]]
        lengths = [length for _, _, length, _ in frame.values()]
        self.inbox = Inbox(receiver, lengths, len(before) + 1 + len(after), _TAIL)
        self.count = 0  # of the datagrams in the inbox
        self._naps = range(16 + len(frame) // 16)
        self._sequences = sequences
        byte_of = {sequence: byte for byte, sequence in enumerate(sequences)}
        self._following = bytes(
            byte_of[None if each is None else each + 1 if each + 1 in byte_of else 0]
            for each in sequences
        )
        self._expected = bytearray().join(
            name_of(peer) + before + bytes([self._following[byte_of[source.sequence]]]) + after
            for source, (before, after, _, peer) in frame.items()
        )
        self._counters = slice(NAME_BYTES + len(before), None, self.inbox.head)
        self._latest_counters = bytearray()
        self._latest = memoryview(bytearray(len(self.inbox.tails)))
        self._levels = {
            source.universe: self._latest[row * _TAIL :][: len(source.universe.levels)]
            for row, source in enumerate(frame)
        }
        self._pieces: list[bytes | memoryview] = []
        for universe in universes:
            sent = self._levels.get(universe, b"")[universe.used]
            self._pieces += filter(None, (sent, universe.slot[len(sent) :]))

    def read(self) -> bytes | None:
        """The canvas's levels, if the next frame is a repeat."""
        inbox, size = self.inbox, len(self.sources)
        self.count = came = inbox.fill(0)
        # A short sleep for the rest of a burst costs far less than a turn of the reactor.
        for _ in self._naps:
            if not came or self.count == size:
                break
            time.sleep(_NAP_SECONDS)
            self.count += (came := inbox.fill(self.count))
        if self.count < size or inbox.heads != self._expected or not inbox.has_expected_lengths():
            return None
        self._latest_counters = counters = self._expected[self._counters]
        self._expected[self._counters] = counters.translate(self._following)
        self._latest[:] = inbox.tails
        return b"".join(self._pieces)

    def settle(self) -> None:
        """Leave the sources as the ordinary way would have."""
        for source, byte in zip(self.sources, self._latest_counters, strict=False):
            source.sequence = self._sequences[byte]
            source.levels = source.staged = bytes(self._levels[source.universe])
            source.universe.update()
