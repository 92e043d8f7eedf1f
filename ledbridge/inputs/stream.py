"""The adapter for byte-stream protocols, and the keys that choose their transport."""

from abc import abstractmethod
from collections.abc import Awaitable
from typing import Annotated, ClassVar, TypeVar

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import FilePath, PixelCount, whole
from ledbridge.inputs.base import Input
from ledbridge.inputs.network import Gate, NetworkSettings
from ledbridge.net.pty import PublishedPty
from ledbridge.net.serial import SerialDevice
from ledbridge.net.stream import Links, Session
from ledbridge.net.tcp import TcpListener

TCP_CLIENTS = 8


class StreamSettings(NetworkSettings):
    transport = "TCP"
    default_baud: ClassVar[int]

    pixels: PixelCount = Field(description="The length of the canvas")
    device: FilePath | None = Field(None, description="A serial port")
    baud: Annotated[int, whole(50, 20_000_000)] | None = Field(
        None, description="The serial port's speed; the protocol's usual"
    )
    pty: FilePath | None = Field(None, description="Where to publish a pseudo-terminal")

    @property
    def size(self) -> int:
        return self.pixels

    @property
    def speed(self) -> int:
        return self.baud or self.default_baud

    def model_post_init(self, context: object) -> None:
        given = [key for key in ("device", "pty", "listen") if getattr(self, key)]
        if len(given) != 1:
            raise SettingError(
                given[-1] if given else "device",
                "it needs exactly one of device (a serial port), pty (a path to publish) and "
                f"listen (TCP), but has {' and '.join(given) or 'none'}",
            )
        if self.allow and not self.listen:
            raise SettingError(
                "allow", "allow lists network senders, so it needs listen; remove it"
            )

    def claims(self) -> list[Claim]:
        if self.device:
            return [Claim("device", "file", self.device)]
        return [Claim("pty", "file", self.pty)] if self.pty else super().claims()

    def describe(self) -> list[str]:
        if self.device:
            return [f"reads {self.device} at {self.speed} baud"]
        return [f"publishes a pty at {self.pty}"] if self.pty else super().describe()


SettingsT = TypeVar("SettingsT", bound=StreamSettings)


class StreamInput(Input[SettingsT]):
    keeps_clients = True

    _transport: SerialDevice | PublishedPty | TcpListener

    @abstractmethod
    def session(self, address: str) -> Session:
        """The protocol's state for one stream. `address` is a host or a path."""

    def open(self) -> None:
        settings = self.settings
        if settings.device:
            self._transport = SerialDevice(self, self.session, settings.device, settings.speed)
        elif settings.pty:
            self._transport = PublishedPty(self, self.session, settings.pty)
        else:
            admits = Gate(self, settings.allow).admits
            self._transport = TcpListener(
                self.reactor, settings.address, Links(self, self.session), TCP_CLIENTS, admits
            )

    def close(self) -> Awaitable[None] | None:
        return self._transport.close()
