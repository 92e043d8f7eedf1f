"""One of a picture input's two ports."""

from collections.abc import Callable
from typing import Any

from twisted.internet.protocol import Factory

from ledbridge.ground.clock import Reactor
from ledbridge.inputs.picture.connection import Connection
from ledbridge.net.port import PortSettings, TcpPort
from ledbridge.net.tcp import TcpListener

CLIENTS = 16


class _Connections(Factory):
    def __init__(self, connect: Callable[[str], Connection]) -> None:
        self._connect = connect

    def buildProtocol(self, addr: Any) -> Connection:
        return self._connect(addr.host)


def picture_port(
    name: str,
    settings: PortSettings,
    reactor: Reactor,
    connect: Callable[[str, bool], Connection],
    admits: Callable[[str], bool],
) -> TcpPort:
    connections = _Connections(lambda host: connect(host, settings.key == "protobuf"))
    return TcpPort(
        name,
        settings,
        lambda: TcpListener(reactor, settings.address, connections, CLIENTS, admits, settings.key),
    )
