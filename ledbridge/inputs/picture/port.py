"""One of a picture input's two ports. A reload can move one, and leave the other's clients."""

from collections.abc import Callable
from typing import Any

from twisted.internet.protocol import Factory

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import HostError
from ledbridge.ground.settings import Claim, Settings
from ledbridge.ground.values import Address
from ledbridge.inputs.picture.connection import Connection
from ledbridge.net.tcp import TcpListener

CLIENTS = 16


class PortSettings(Settings):
    address: Address
    by_protobuf: bool

    @property
    def key(self) -> str:
        return "protobuf" if self.by_protobuf else "listen"

    def claims(self) -> list[Claim]:
        return [Claim(self.key, "TCP", self.address)]


class _Connections(Factory):
    def __init__(self, connect: Callable[[str], Connection]) -> None:
        self._connect = connect

    def buildProtocol(self, addr: Any) -> Connection:
        return self._connect(addr.host)


class PicturePort:
    def __init__(
        self,
        name: str,
        settings: PortSettings,
        reactor: Reactor,
        connect: Callable[[str, bool], Connection],
        admits: Callable[[str], bool],
    ) -> None:
        self.name, self.settings = name, settings
        self._reactor, self._admits = reactor, admits
        self._connections = _Connections(lambda host: connect(host, settings.by_protobuf))

    def start(self) -> None:
        address = self.settings.address
        try:
            self._listener = TcpListener(
                self._reactor, address, self._connections, CLIENTS, self._admits
            )
        except HostError as error:
            fix = f"change {self.settings.key}"
            raise HostError(str(error).replace("change listen", fix)) from error

    async def stop(self) -> None:
        await self._listener.close()

    def abandon(self) -> None:
        self._listener.abandon()
