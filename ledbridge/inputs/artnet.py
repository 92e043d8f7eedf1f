"""The Art-Net input. It answers ArtPoll, for desks that use only nodes that do."""

import contextlib
import socket

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.values import Timeout
from ledbridge.inputs.base import TIMEOUT_HELP
from ledbridge.inputs.universes.input import UniverseInput
from ledbridge.inputs.universes.port import Member, UniversePort
from ledbridge.inputs.universes.settings import UniverseSettings
from ledbridge.net import interfaces
from ledbridge.net.udp import Peer
from ledbridge.protocols.artnet import DIALECT, PORT, UNIVERSES, Poll, poll_replies

_CARD_CHECK_SECONDS = 2.0


class ArtnetSettings(UniverseSettings):
    default_port = PORT
    valid_universes = UNIVERSES

    timeout: Timeout = Field(DIALECT.source_seconds, description=TIMEOUT_HELP)

    def warnings(self) -> list[tuple[str, str]]:
        return self.deaf_to("broadcast, which is how polls and much Art-Net come")


class ArtnetPort(UniversePort):
    dialect = DIALECT

    def answer(self, packet: object, peer: Peer, members: list[Member]) -> None:
        if not (self.udp and isinstance(packet, Poll)):
            return
        asked = {u for each in members for u in each.settings.universes if u in packet.universes}
        # There may be no route back, or the poll may have come by IPv6.
        with contextlib.suppress(OSError):
            replies = poll_replies(asked, self.udp.address_towards(peer), socket.gethostname())
            # The standard names port 6454, but some tools listen only where they sent from.
            self.udp.reply(replies, peer[0], {PORT, peer[1]})


class ArtnetInput(UniverseInput[ArtnetSettings]):
    Settings = ArtnetSettings
    Port = ArtnetPort

    def __init__(self, name: str, settings: ArtnetSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._card_check = self.alarm(self._check_card)

    def open(self) -> None:
        super().open()
        self._check_card()

    def _check_card(self) -> None:
        if wanted := self.settings.interface:
            if problem := interfaces.absence(wanted, interfaces.cards()):
                self.notices.fault("interface", f"{problem}; it is taken as soon as it is")
            else:
                self.notices.clear("interface", f"interface {wanted} is up")
            self._card_check.ring_by(self.reactor.seconds() + _CARD_CHECK_SECONDS)
