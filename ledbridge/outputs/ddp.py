"""DDP to another device: the best way to a WLED board."""

from ledbridge.outputs.network import NetworkChip
from ledbridge.protocols.ddp import PORT, DdpTransmitter


class Ddp(NetworkChip):
    default_port = PORT

    def transmitter(self) -> DdpTransmitter:
        return DdpTransmitter(self.colours)
