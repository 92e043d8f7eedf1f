"""Art-Net to another device."""

from pydantic import Field

from ledbridge.outputs.network import UniverseChip
from ledbridge.protocols.artnet import PORT, UNIVERSES, ArtnetTransmitter


class Artnet(UniverseChip):
    default_port = PORT
    source_port = PORT  # The standard asks for this source port, and some nodes insist on it.
    valid_universes = UNIVERSES

    sync: bool = Field(False, description="Send ArtSync after each frame")

    def transmitter(self) -> ArtnetTransmitter:
        return ArtnetTransmitter(self.spans(), self.sync)
