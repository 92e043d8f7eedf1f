"""The keys that sACN and Art-Net inputs share."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import PixelCount, whole
from ledbridge.inputs.base import FormatSettings
from ledbridge.inputs.network import NetworkSettings
from ledbridge.net.multicast import is_group
from ledbridge.protocols.universes.patch import Patch


class UniverseSettings(NetworkSettings, FormatSettings, Patch):
    # If this is set, unicast is taken from every card, whatever `interface` says.
    takes_any_unicast: ClassVar[bool] = False

    format: Literal["rgb", "rgbw", "w"] = Field("rgb", description="The channels of a pixel")  # type: ignore[assignment]
    dimmer_channel: Annotated[int, whole(1, 512)] | None = Field(
        None, description="A channel of the first universe that scales the whole canvas"
    )
    pixels: PixelCount | None = Field(None, description="The length of the canvas; as many as fit")
    merge: Literal["htp", "first"] = Field(
        "htp", description="Between equal sources: the highest level, or the earliest source"
    )
    interface: str | None = Field(
        None, description="The network to take, by its card's name or IPv4 address; every one"
    )

    @property
    def size(self) -> int:
        return self.pixels or self.capacity

    @property
    def shares_port(self) -> bool:
        """Whether other programs on this machine may bind the port too."""
        return self.address.wildcard

    def model_post_init(self, context: object) -> None:
        self.check_patch()
        _, first, width, _ = self.spans()[0]
        if self.dimmer_channel and first < self.dimmer_channel <= first + width:
            raise SettingError(
                "dimmer_channel",
                f"dimmer_channel {self.dimmer_channel} is one of the pixels' channels, "
                f"{first + 1}-{first + width}; move it, or make room with start_channel or pixels",
            )

    def locate(self, pixel: int) -> str:
        return self.channels_of(pixel)

    def claims(self) -> list[Claim]:
        return [Claim("listen", "UDP", self.address, shared_by=self.type)]

    def describe(self) -> list[str]:
        lines = [f"{self._describe_listening(self.transport)}, {self.reach()}"]
        if self.format == "w":
            lines.append("one channel a light, shown as white")
        if self.dimmer_channel:
            lines.append(
                f"universe {self.universes[0]}: channel {self.dimmer_channel} -> master dimmer"
            )
        return [*lines, *self.describe_patch()]

    def reach(self) -> str:
        if is_group(self.address.host):
            return f"that group only, on {self.interface or 'every interface'}"
        if not self.address.wildcard:
            return "unicast only"
        return f"on {self.interface or 'every interface'}"

    def deaf_to(self, what: str, asked: bool = False, other_fix: str = "") -> list[tuple[str, str]]:
        """The warning for a socket that is bound to one address, and so hears no other."""
        if self.address.wildcard or (self.address.loopback and not (asked or self.interface)):
            return []
        if is_group(self.address.host):
            what = "unicast, broadcast or other multicast group"
        message = (
            f"listening on {self.address.host} alone takes no {what}; give listen the port alone "
            "and choose the network with interface"
        )
        if other_fix and not is_group(self.address.host):
            message += f", or {other_fix}"
        return [("listen", message)]
