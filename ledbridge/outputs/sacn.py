"""sACN to another device, or by multicast to any number of them."""

import functools
import itertools
import socket
import uuid
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from ledbridge.ground.values import whole
from ledbridge.net.interfaces import hardware_address
from ledbridge.outputs.network import UniverseChip
from ledbridge.protocols.sacn import PORT, UNIVERSES, SacnTransmitter
from ledbridge.protocols.universes.packets import Header


@functools.lru_cache(512)
def _sequences(cid: bytes) -> Iterator[int]:
    """A source's sequence numbers. They outlast a reload, or receivers would drop packets."""
    return itertools.cycle(range(256))


class Sacn(UniverseChip):
    default_port = PORT
    valid_universes = UNIVERSES
    needs_host = False

    interface: str | None = Field(None, description="Where to multicast; the default route's")
    priority: Annotated[int, whole(0, 200)] = Field(100, description="Receivers prefer the highest")
    sync: Annotated[int, whole(UNIVERSES[0], UNIVERSES[-1])] | None = Field(
        None, description="The universe for sync packets"
    )

    @property
    def card(self) -> str | None:
        return self.interface

    def transmitter(self) -> SacnTransmitter:
        # The CID is made from what tells this source from others, so it outlasts a restart.
        machine = socket.gethostname()
        traits = machine, hardware_address(), self.target, self.universes[0], self.priority
        cid = uuid.uuid5(uuid.NAMESPACE_URL, ascii(traits)).bytes
        source = Header(
            "levels", 0, 0, cid, 0, f"ledbridge on {machine}", self.priority, self.sync or 0
        )
        return SacnTransmitter(self.spans(), source, _sequences(cid))
