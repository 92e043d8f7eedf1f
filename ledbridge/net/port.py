"""One TCP port of a part that has several. A reload can move it, and leave the others' clients."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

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
        self.name = name
        self.settings = settings
        self._listen = listen

    def start(self) -> None:
        self._listener = self._listen()

    async def stop(self) -> None:
        await self._listener.close()

    def abandon(self) -> None:
        self._listener.abandon()


class _HasSettings(Protocol):
    @property
    def settings(self) -> Settings: ...


_PortT = TypeVar("_PortT", bound=_HasSettings)


def ports_for(
    claims: Iterable[Claim], running: list[_PortT], make: Callable[[PortSettings], _PortT]
) -> list[_PortT]:
    """A port for each claim. One that stays where it is comes from `running`, with its clients."""
    ports = []
    for claim in claims:
        wanted = PortSettings.model_construct(key=claim.key, address=claim.what)
        kept = next((each for each in running if each.settings.same_as(wanted)), None)
        ports.append(kept or make(wanted))
    return ports
