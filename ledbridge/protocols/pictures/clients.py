"""Whose look shows: the lowest priority number, and of equals the one that began first."""

import math

from ledbridge.ground.values import Rgb
from ledbridge.pixels.pictures.bars import Bars
from ledbridge.protocols.pictures.requests import Look, Request

USUAL_PRIORITY = 150
GRACE_SECONDS = 0.25  # Kodi's pictures last for exactly one of its frames
SILENCE_SECONDS = 5.0


class Client:
    def __init__(self, host: str, timeout: float) -> None:
        self.host, self.name, self.priority = host, "", USUAL_PRIORITY
        self.timeout = timeout
        self.heard = self.lasts_until = -math.inf
        self.bars = Bars()

    @property
    def ends(self) -> float:
        return min(self.lasts_until, self.heard + self.timeout)


class Clients:
    def __init__(self) -> None:
        self.looks: dict[Client, Look] = {}  # the earliest first

    def take(self, client: Client, request: Request, now: float) -> None:
        client.heard = now
        if request.kind == "clear":
            self._clear(client, request.priority)
            return
        client.name, client.priority = (
            request.name or client.name,
            request.priority or client.priority,
        )
        if request.look is not None:
            self.looks[client] = request.look
            seconds = request.milliseconds / 1000
            client.lasts_until = math.inf if seconds < 0 else now + seconds + GRACE_SECONDS

    def _clear(self, client: Client, priority: int | None) -> None:
        """Clearing all ends other clients' colours, but not their pictures, as in Hyperion."""
        for other, look in list(self.looks.items()):
            if priority is None:
                meant = other is client or isinstance(look, Rgb)
            else:
                meant = (
                    other is client if priority == client.priority else other.priority == priority
                )
            if meant:
                del self.looks[other]

    def showing(self, now: float) -> Client | None:
        best = None
        for client in list(self.looks):
            if now >= client.ends:
                del self.looks[client]
            elif best is None or client.priority < best.priority:
                best = client
        return best
