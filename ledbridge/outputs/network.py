"""What the outputs to other devices on the network share: `host`, `when_idle`, and the device."""

import math
import time
from abc import abstractmethod
from collections.abc import Hashable
from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import Address, FilePath, HostName, Parsed, PixelCount, parse_host
from ledbridge.net.sender import UdpSender, fits_one_burst
from ledbridge.outputs.base import VIRTUAL, WRITTEN, Board, Chip, FarDevice, Outcome
from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.colour import ColourSettings
from ledbridge.protocols.transmitter import Transmitter
from ledbridge.protocols.universes.patch import Patch

ANNOUNCE_SECONDS = 10.0


class NetworkChip(Board):
    default_port: ClassVar[int]
    source_port: ClassVar[int | None] = None  # With None, the system picks the port.
    needs_host: ClassVar[bool] = True

    device: FilePath = Field(default_factory=str, description="virtual, to send nothing")
    host: Annotated[HostName, Parsed(parse_host, {"type": "string"})] | None = Field(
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

    @abstractmethod
    def packet_sizes(self) -> list[int]:
        """The bytes of levels in each packet of a frame."""

    @property
    def port(self) -> int:
        if self.host and self.host.port:
            return self.host.port
        return self.default_port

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

    @property
    def may_block(self) -> bool:
        """A long frame is paced, and that takes waiting."""
        return not fits_one_burst(self.packet_sizes(), multicast=self.host is None)

    @property
    def times_out(self) -> bool:
        return True

    def place(self) -> Hashable:
        return self.type, self.target

    def overlaps(self, other: Chip) -> bool:
        """Whether both would send to the same pixels."""
        return not self.virtual and (self.type, self.target) == (other.type, other.target)

    def same_device(self, other: Chip) -> bool:
        """Keys such as `gamma` and `fps` have no part in a packet."""
        unused = {*ColourSettings.model_fields, "sections", "fps", "pacing"}
        unused |= {"on_exit", "when_idle", "transition"}
        return type(self) is type(other) and all(
            value == getattr(other, key) for key, value in self if key not in unused
        )

    def claims(self) -> list[Claim]:
        return []

    def describe(self) -> list[str]:
        return [f"{super().describe()[0]}, when idle: {self.when_idle}"]

    def encode(self, pixels: Pixels) -> bytes:
        return pixels.tobytes()

    def sender(self) -> UdpSender:
        host = self.host.name if self.host else None
        return UdpSender(host, self.port, self.card, self.may_block, self.source_port)

    def open(self) -> FarDevice:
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
        # The model is frozen, so the default length is written past pydantic.
        vars(self)["pixels"] = self.pixels or self.capacity
        self.check_patch()

    def packet_sizes(self) -> list[int]:
        return [span.first + span.width for span in self.spans() if span.width]

    def place(self) -> Hashable:
        return super().place(), self.universes[0]

    def overlaps(self, other: Chip) -> bool:
        if not isinstance(other, UniverseChip) or set(self.universes).isdisjoint(other.universes):
            return False
        return super().overlaps(other)

    def pixels_kept_of(self, before: Chip) -> int:
        """No pixels are kept if any universe stops, as that universe needs its last packets."""
        if not isinstance(before, UniverseChip):
            return 0
        old, new = ([(s.universe, s.first) for s in each.spans()] for each in (before, self))
        return super().pixels_kept_of(before) if old == new[: len(old)] else 0

    def describe(self) -> list[str]:
        return [*super().describe(), *self.describe_patch("<-")]


class NetworkDevice(FarDevice):
    def __init__(self, sender: UdpSender, transmitter: Transmitter) -> None:
        self._sender = sender
        self._transmitter = transmitter
        self._announce_at = -math.inf

    @property
    def trouble(self) -> str | None:
        return self._sender.trouble

    def send(self, frame: bytes) -> Outcome:
        sender = self._sender
        now = time.monotonic()
        packets = self._transmitter.frame(frame)
        if not (sender.ready(now) and sender.has_room(len(packets))):
            return Outcome.SKIPPED
        outcome = WRITTEN if sender.send(packets, now) else self._unconfirmed()
        if now >= self._announce_at:
            self._announce_at = now + ANNOUNCE_SECONDS
            sender.announce(self._transmitter.announcements())
        return outcome

    def let_go(self, black: bytes) -> Outcome:
        now = time.monotonic()
        packets = self._transmitter.farewell(black)
        if not self._sender.ready(now):
            return Outcome.SKIPPED
        return WRITTEN if self._sender.send(packets, now) else self._unconfirmed()

    def probe(self) -> Outcome:
        self._sender.ready(time.monotonic())
        return super().probe()

    def close(self) -> None:
        self._sender.close()

    def _unconfirmed(self) -> Outcome:
        return Outcome.UNSURE if self._sender.was_heard else Outcome.UNHEARD
