"""Art-Net: ArtDmx and ArtSync in, and an ArtPollReply for desks that use only nodes that answer."""

import contextlib
import socket

from ledbridge.ground.errors import Drop
from ledbridge.inputs.dmx.input import UniverseInput
from ledbridge.inputs.dmx.port import UniversePort
from ledbridge.inputs.dmx.settings import UniverseSettings
from ledbridge.inputs.dmx.universe import Origin
from ledbridge.net.udp import Peer
from ledbridge.protocols.artnet import POLL, PORT, SYNC, Dmx, parse, poll_replies

REPLIES_PER_SECOND = 256  # a poll is far smaller than its answer, and its sender can be forged
_PRIORITY, _SYNC_ADDRESS = 100, 1  # Art-Net has neither: all sources are equal, and may sync


class ArtnetSettings(UniverseSettings):
    default_port = PORT
    valid_universes = range(0x8000)


class ArtnetPort(UniversePort):
    sequence_at, levels_at = 12, 18
    sequences = (None, *range(255))  # the wire counts 1-255, and keeps 0 for "unused"
    _second = _replies = 0

    def receive(self, datagram: bytes, peer: Peer) -> tuple[Origin, bytes] | None:
        packet, host = parse(datagram), peer[0]
        if isinstance(packet, Dmx):
            origin = Origin(packet.universe, host.encode(), "", _PRIORITY, _SYNC_ADDRESS)
            return origin, packet.levels
        if packet == SYNC:
            for each in self.admitting(host):
                each.take_sync(host.encode(), _SYNC_ADDRESS, None, anyone=False)
        elif packet == POLL:
            offered = {u for each in self.admitting(host) for u in each.settings.universes}
            self._answer(offered, peer)
        return None

    def _answer(self, universes: set[int], peer: Peer) -> None:
        if self._second != (second := int(self.reactor.seconds())):
            self._second, self._replies = second, 0
        if self._replies >= REPLIES_PER_SECOND:
            raise Drop("too_many_polls")
        if self.udp and universes:
            with contextlib.suppress(OSError):  # no route back
                for reply in poll_replies(
                    universes, self.udp.address_towards(peer), socket.gethostname()
                ):
                    # The standard names port 6454, but some tools listen only where they sent from.
                    for port in {PORT, peer[1]}:
                        self._replies += 1
                        self.udp.socket.sendto(reply, (peer[0], port))


class ArtnetInput(UniverseInput[ArtnetSettings]):
    Settings = ArtnetSettings
    Port = ArtnetPort
    sequence_modulus = 255
