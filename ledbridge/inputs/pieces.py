"""The adapter for protocols that send a long frame as several datagrams."""

from ledbridge.ground.clock import Reactor
from ledbridge.inputs.datagram import DatagramAdapter, SettingsT
from ledbridge.net.udp import Burst
from ledbridge.protocols.pieces import Pieces
from ledbridge.protocols.turns import Turns


class PiecewiseInput(DatagramAdapter[SettingsT]):
    def __init__(self, name: str, settings: SettingsT, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.pieces = Pieces(self.canvas)
        self.turns = Turns(self.notices.hint)
        self._deadline = self.alarm(self._wake)

    def deliver(self, burst: Burst) -> None:
        now = self.reactor.seconds()
        super().deliver(burst)
        self._deadline.ring_by(self.pieces.tick(now))

    def _wake(self) -> None:
        """Datagrams that wait in the socket are no silence, so they are read first."""
        self.deliver(self._port.resume() if self._port else [])
