"""What the outputs to other devices on the network share: `host`, `when_idle`, and the device."""

import math
import time
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import Address, FilePath, Host, Parsed, PixelCount, parse_host
from ledbridge.net.sender import UdpSender
from ledbridge.outputs.base import VIRTUAL, Board, Chip, Device, FarDevice
from ledbridge.pixels.canvas import Pixels
from ledbridge.protocols.transmitter import Transmitter
from ledbridge.protocols.universes.patch import Patch

ANNOUNCE_SECONDS = 10.0


class NetworkChip(Board):
    default_port: ClassVar[int]
    needs_host: ClassVar[bool] = True

    device: FilePath = Field(default_factory=str, description="virtual, to send nothing")
    host: Annotated[Host, Parsed(parse_host, {"type": "string"})] | None = Field(
        None, description="HOST or HOST:PORT, by name or address"
    )
    when_idle: Literal["release", "black"] = Field(
        "release", description="With no route driving it: send black and fall silent, or go on"
    )

    @field_validator("device", mode="before")
    @classmethod
    def _only_virtual(cls, device: object) -> object:
        if str(device).strip().lower() != VIRTUAL:
            raise ValueError("this output sends over the network; write host in place of device")
        return device

    def model_post_init(self, context: object) -> None:
        if self.needs_host and not (self.host or self.virtual):
            raise SettingError("host", 'it needs the key "host": the name or address of the device')

    @abstractmethod
    def transmitter(self) -> Transmitter: ...

    @property
    def port(self) -> int:
        return (self.host and self.host.port) or self.default_port

    @property
    def card(self) -> str | None:
        """The interface that it multicasts on."""
        return None

    @property
    def target(self) -> str:
        if self.host and not self.virtual:
            return str(Address(self.host.name, self.port))
        return self.device or f"multicast on {self.card or 'the default interface'}"

    @property
    def releases(self) -> bool:
        return self.when_idle == "release" and not self.virtual

    def same_strip(self, other: Chip) -> bool:
        return (self.type, self.target) == (other.type, other.target)

    def fights(self, other: "NetworkChip") -> bool:
        """Whether both would send to the same pixels."""
        return not self.virtual and (self.type, self.target) == (other.type, other.target)

    def claims(self) -> list[Claim]:
        return []

    def describe(self) -> list[str]:
        return [f"{super().describe()[0]}, when idle: {self.when_idle}"]

    def encode(self, pixels: Pixels) -> bytes:
        return pixels.tobytes()

    def sender(self) -> UdpSender:
        return UdpSender(self.host and self.host.name, self.port, self.card)

    def open(self) -> Device:
        return NetworkDevice(self.sender(), self.transmitter())


class UniverseChip(NetworkChip, Patch):
    pixels: PixelCount = Field(default_factory=int, description="As many as fit")

    @property
    def size(self) -> int:
        return self.pixels

    @property
    def channels(self) -> int:
        return self.colours

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        vars(self)["pixels"] = self.pixels or self.capacity
        self.check_patch()

    def same_strip(self, other: Chip) -> bool:
        if not isinstance(other, UniverseChip) or not super().same_strip(other):
            return False
        return [span[:2] for span in other.spans()] == [
            s[:2] for s in self.spans()[: len(other.universes)]
        ]

    def fights(self, other: NetworkChip) -> bool:
        shared = isinstance(other, UniverseChip) and set(self.universes) & set(other.universes)
        return bool(shared) and super().fights(other)

    def describe(self) -> list[str]:
        return [*super().describe(), *self.describe_patch("<-")]


class NetworkDevice(FarDevice):
    def __init__(self, sender: UdpSender, transmitter: Transmitter) -> None:
        self._sender, self._transmitter = sender, transmitter
        self._announce_at = -math.inf

    @property
    def trouble(self) -> str | None:
        self._sender.ready()  # so that a bad name is shown while the output is idle too
        return self._sender.trouble

    def write(self, frame: bytes, /) -> None:
        self._sender.send(self._transmitter.frame(frame))
        if (now := time.monotonic()) >= self._announce_at:
            self._announce_at = now + ANNOUNCE_SECONDS
            self._sender.announce(self._transmitter.announcements())

    def let_go(self, black: bytes) -> None:
        self._sender.send(self._transmitter.farewell(black))

    def close(self) -> None:
        self._sender.close()
