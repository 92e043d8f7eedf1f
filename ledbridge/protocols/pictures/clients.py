"""Whose look shows: the lowest priority number, and of equals the one that began first.

A PPM stream loses a tie. It cannot name a priority, and is mostly a capture stick that never stops.

A look outlasts its connection by a second, as grabbers reconnect after the least delay. The next
client of that host to show anything takes its place.
"""

import math

from ledbridge.ground.values import Rgb
from ledbridge.pixels.pictures.bars import Bars
from ledbridge.pixels.pictures.stillness import Stillness
from ledbridge.protocols.pictures.requests import Content, Request

USUAL_PRIORITY = 150
GRACE_SECONDS = 0.25  # Kodi's pictures last for exactly one of its frames.
SILENCE_SECONDS = 5.0
HOLD_SECONDS = 1.0


class Grabber:
    def __init__(self, host: str) -> None:
        self.host = host
        self.name = ""
        self.priority = USUAL_PRIORITY
        self.timeout = SILENCE_SECONDS
        self.heard = self.lasts_until = -math.inf
        self.is_ppm = False
        self.has_gone = False
        self.bars = Bars()
        self.stillness: Stillness | None = None  # It has one only if the config asks for that.

    @property
    def rank(self) -> tuple[int, bool]:
        return self.priority, self.is_ppm

    @property
    def no_picture(self) -> str | None:
        """Why its picture counts as none, if it does."""
        return self.stillness.verdict if self.stillness else None

    @property
    def ends(self) -> float:
        return min(self.lasts_until, self.heard + self.timeout)


class Grabbers:
    def __init__(self) -> None:
        self.looks: dict[Grabber, Content] = {}  # The earliest comes first.

    def take(self, client: Grabber, request: Request, now: float) -> None:
        client.heard = now
        if request.kind == "clear":
            self._clear(client, request.priority)
            return
        client.name = request.name or client.name
        client.priority = request.priority or client.priority
        if request.look is not None:
            if client not in self.looks:
                self._begin(client)
            self.looks[client] = request.look
            seconds = request.milliseconds / 1000
            client.lasts_until = math.inf if seconds < 0 else now + seconds + GRACE_SECONDS

    def lose(self, client: Grabber, now: float) -> None:
        """Only one look is held at a time, as each keeps a picture in memory."""
        if client not in self.looks:
            return
        held = self._held()
        is_replaced = any(
            other not in (client, held) and (other.host, other.rank) == (client.host, client.rank)
            for other in self.looks
        )
        if is_replaced or (held and self._precedence(held) < self._precedence(client)):
            del self.looks[client]
            return
        self.end_hold()
        client.has_gone = True
        client.lasts_until = min(client.lasts_until, now + HOLD_SECONDS)

    def end_hold(self) -> None:
        if held := self._held():
            del self.looks[held]

    def _precedence(self, client: Grabber) -> tuple[bool, tuple[int, bool], int]:
        """Of two looks, the one for which this is lower would show."""
        return client.no_picture is not None, client.rank, list(self.looks).index(client)

    def _held(self) -> Grabber | None:
        return next((each for each in self.looks if each.has_gone), None)

    def _begin(self, client: Grabber) -> None:
        if client.stillness:
            client.stillness.forget()  # The time in which it showed nothing does not count.
        held = self._held()
        if held and held.host == client.host:
            if held.rank == client.rank:
                client.bars = held.bars
                client.stillness = held.stillness
            self.looks = {
                client if each is held else each: look for each, look in self.looks.items()
            }

    def _clear(self, client: Grabber, priority: int | None) -> None:
        """Clearing all ends other clients' colours, but not their pictures, as in Hyperion."""
        for other, look in list(self.looks.items()):
            is_own = other is client or (other.has_gone and other.host == client.host)
            if priority is None:
                meant = is_own or isinstance(look, Rgb)
            elif priority == client.priority:
                meant = is_own
            else:
                meant = other.priority == priority
            if meant:
                del self.looks[other]

    def showing(self, now: float) -> Grabber | None:
        best = None
        for client in list(self.looks):
            if now >= client.ends:
                del self.looks[client]
            elif not client.no_picture and (best is None or client.rank < best.rank):
                best = client
        return best
