"""DDP to another device: the best way to a WLED board."""

from ledbridge.outputs.network import NetworkChip
from ledbridge.protocols.ddp import MOST_DATA, PORT, DdpTransmitter


class Ddp(NetworkChip):
    default_port = PORT

    def transmitter(self) -> DdpTransmitter:
        return DdpTransmitter(self.colours)

    def packet_sizes(self) -> list[int]:
        whole, rest = divmod(self.pixels * self.colours, MOST_DATA)
        return [MOST_DATA] * whole + [rest]
