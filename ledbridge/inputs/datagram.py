"""The adapter for protocols in which each UDP datagram stands alone."""

import functools
from abc import abstractmethod
from collections.abc import Awaitable
from typing import ClassVar, TypeVar

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.inputs.base import CanvasSettings, Input, InputSettings
from ledbridge.inputs.groups import REFRESH_SECONDS, Groups
from ledbridge.inputs.network import Gate, NetworkSettings, report_overflow
from ledbridge.net.udp import Burst, Peer, UdpPort


class DatagramSettings(NetworkSettings, InputSettings):
    """`pixels`, `format`, `timeout`, `listen` and `allow`."""


SettingsT = TypeVar("SettingsT", bound=DatagramSettings)


class DatagramAdapter(Input[SettingsT]):
    """An input on a UDP port of its own. It applies `allow`, and counts what is refused."""

    Settings: ClassVar[type[CanvasSettings]] = DatagramSettings

    def __init__(self, name: str, settings: SettingsT, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._gate = Gate(self, settings.allow)
        self._port: UdpPort | None = None
        self._multicast_groups = Groups(settings.multicast_groups, None, self.notices)
        self._multicast_check = self.alarm(self._refresh_multicast)

    @abstractmethod
    def _take(self, datagram: bytes, peer: Peer) -> None:
        """Act on an allowed sender's datagram, or raise Drop. Call `heard` if it counts."""

    def open(self) -> None:
        overflowed = functools.partial(report_overflow, self)
        self._port = UdpPort(self.reactor, self.settings.address, self.deliver, overflowed)
        self._refresh_multicast()

    def close(self) -> Awaitable[None] | None:
        self._free_port()
        return None

    def start(self) -> None:
        """The port is freed even if a plugin's `open` fails halfway."""
        try:
            super().start()
        except BaseException:
            self._free_port()
            raise

    async def stop(self) -> None:
        """The port is freed even if a plugin's `close` fails before it gets that far."""
        try:
            await super().stop()
        finally:
            self._free_port()

    def _refresh_multicast(self) -> None:
        if self.settings.multicast_groups:
            now = self.reactor.seconds()
            self._multicast_groups.refresh([], bool(self.packets or self.drops), now)
            self._multicast_check.ring_by(now + REFRESH_SECONDS)

    def _free_port(self) -> None:
        self._multicast_groups.close()
        if self._port:
            self._port.close()
        self._port = None

    def deliver(self, burst: Burst) -> None:
        with self.canvas:
            for datagram, peer in burst:
                try:
                    if self._gate.admits(peer[0]):
                        self._take(datagram, peer)
                except Drop as drop:
                    self.drop(drop.reason, peer[0])
                except Exception as error:
                    self.crashed(error, peer[0])


class DatagramInput(DatagramAdapter[SettingsT]):
    """A UDP input for which every datagram that it does not refuse is a sign of life."""

    @abstractmethod
    def receive(self, datagram: bytes, host: str) -> None:
        """Act on one datagram from an allowed sender, or raise Drop."""

    def _take(self, datagram: bytes, peer: Peer) -> None:
        self.receive(datagram, peer[0])
        self.heard(peer[0])
