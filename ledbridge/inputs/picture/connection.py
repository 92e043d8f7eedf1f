"""One grabber's connection. Whatever goes wrong on it costs that grabber alone."""

import math
from typing import Any, Protocol

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Rgb
from ledbridge.net.bulk import BulkProtocol
from ledbridge.protocols.pictures import flatbuffers, ppm, protobuf
from ledbridge.protocols.pictures.clients import Grabber
from ledbridge.protocols.pictures.requests import Request
from ledbridge.protocols.pictures.stream import Stream

MESSAGE_SECONDS = 10.0

# After this many bytes or reads, other sockets and the timers get their turn.
_TURN_BYTES = 1 << 20
_TURN_READS = 8


class Owner(Protocol):
    reactor: Reactor

    def take(self, client: Grabber, request: Request) -> None: ...
    def refresh(self) -> None: ...
    def lost(self, connection: "Connection") -> None: ...
    def may_grow(self, size: int, instead_of: int) -> bool: ...
    def refuse(self, reason: str, host: str) -> None: ...
    def crashed(self, error: Exception, address: str) -> None: ...


class Connection(BulkProtocol):
    def __init__(self, owner: Owner, client: Grabber, by_protobuf: bool) -> None:
        self.client = client
        self.stream = Stream(not by_protobuf, owner.may_grow)
        self.by_protobuf = by_protobuf
        self._owner = owner
        self._format = protobuf if by_protobuf else flatbuffers
        self._message_began = math.inf
        self._took_request = False

    def readable(self) -> bool:
        owner = self._owner
        self._took_request = False
        try:
            return self._read()
        except Drop as drop:
            owner.refuse(drop.reason, self.client.host)
        except Exception as error:
            owner.crashed(error, self.client.host)
        finally:
            # Refreshing once, after all the reads, skips every picture but the newest.
            if self._took_request:
                self.spoke()
                owner.refresh()
        return False

    def _read(self) -> bool:
        stream = self.stream
        budget = _TURN_BYTES
        for _ in range(_TURN_READS):
            room = stream.room()[:budget]
            if not (count := self.read_into(room)):
                return count is not None
            stream.filled += count
            while (message := stream.message()) is not None:
                stream.consume(keep=self._answer(message))
                self._message_began = math.inf
            if stream.filled:
                self._message_began = min(self._message_began, self._owner.reactor.seconds())
            budget -= count
            if count < len(room) or not budget:
                break
        return True

    def _answer(self, message: memoryview) -> bool:
        """Act on one message and reply to it. Returns whether it holds a picture."""
        if self.stream.is_ppm:
            self.client.is_ppm = True
            self._take(ppm.parse(message))
            return True
        try:
            request: Request = self._format.parse(message)
        except Drop as drop:
            self._owner.refuse(drop.reason, self.client.host)
            self.reply(self._format.failure(f"ledbridge refused it: {drop.reason}"))
            return False
        self._take(request)
        self.reply(self._format.success(self.client.priority))
        return request.look is not None and not isinstance(request.look, Rgb)

    def _take(self, request: Request) -> None:
        self._took_request = True
        self._owner.take(self.client, request)

    def check(self, now: float) -> None:
        if now > self._message_began + MESSAGE_SECONDS:
            self._owner.refuse("too_slow", self.client.host)
            self._message_began = math.inf
            self.hang_up()
        elif self.has_vanished():
            self.hang_up()

    def connectionLost(self, reason: Any = None) -> None:
        if self._message_began < math.inf:
            self._owner.refuse("cut_short", self.client.host)
        self.stream.close()
        self._owner.lost(self)
