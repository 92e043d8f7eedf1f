"""Whose look shows: the lowest priority number, and of equals the one that began first.

A PPM stream loses a tie. It cannot name a priority, and is mostly a capture stick that never stops.
"""

import math

from ledbridge.ground.values import Rgb
from ledbridge.pixels.pictures.bars import Bars
from ledbridge.pixels.pictures.stillness import Stillness
from ledbridge.protocols.pictures.requests import Content, Request

USUAL_PRIORITY = 150
GRACE_SECONDS = 0.25  # Kodi's pictures last for exactly one of its frames.
SILENCE_SECONDS = 5.0


class Grabber:
    def __init__(self, host: str) -> None:
        self.host, self.name, self.priority = host, "", USUAL_PRIORITY
        self.timeout = SILENCE_SECONDS
        self.heard = self.lasts_until = -math.inf
        self.is_ppm = False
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
            if client.stillness and client not in self.looks:
                client.stillness.forget()  # The time in which it showed nothing does not count.
            self.looks[client] = request.look
            seconds = request.milliseconds / 1000
            client.lasts_until = math.inf if seconds < 0 else now + seconds + GRACE_SECONDS

    def _clear(self, client: Grabber, priority: int | None) -> None:
        """Clearing all ends other clients' colours, but not their pictures, as in Hyperion."""
        for other, look in list(self.looks.items()):
            if priority is None:
                meant = other is client or isinstance(look, Rgb)
            elif priority == client.priority:
                meant = other is client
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
