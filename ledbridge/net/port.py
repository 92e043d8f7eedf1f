"""One TCP port of a part that has several. A reload can move it, and leave the others' clients."""

from collections.abc import Callable

from ledbridge.ground.settings import Claim, Settings
from ledbridge.ground.values import Address
from ledbridge.net.tcp import TcpListener


class PortSettings(Settings):
    key: str  # This is the config key that asks for the port.
    address: Address

    def claims(self) -> list[Claim]:
        return [Claim(self.key, "TCP", self.address)]


class TcpPort:
    def __init__(
        self, name: str, settings: PortSettings, listen: Callable[[], TcpListener]
    ) -> None:
        self.name, self.settings, self._listen = name, settings, listen

    def start(self) -> None:
        self._listener = self._listen()

    async def stop(self) -> None:
        await self._listener.close()

    def abandon(self) -> None:
        self._listener.abandon()
