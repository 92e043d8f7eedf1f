"""The keys that sACN and Art-Net inputs share."""

from typing import ClassVar, Literal

from pydantic import Field

from ledbridge.ground.settings import Claim
from ledbridge.ground.values import PixelCount
from ledbridge.inputs.base import FormatSettings
from ledbridge.inputs.network import NetworkSettings
from ledbridge.protocols.universes.patch import Patch


class UniverseSettings(NetworkSettings, FormatSettings, Patch):
    takes_any_unicast: ClassVar[bool] = False  # whatever `interface` says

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

    def locate(self, pixel: int) -> str:
        return self.channels_of(pixel)

    def claims(self) -> list[Claim]:
        return [Claim("listen", "UDP", self.address, shared_by=self.type)]

    def describe(self) -> list[str]:
        return [f"{super().describe()[0]}, {self.reach()}", *self.describe_patch()]

    def reach(self) -> str:
        return (
            f"on {self.interface or 'every interface'}" if self.address.wildcard else "unicast only"
        )

    def deaf_to(self, what: str, asked: bool = False) -> list[tuple[str, str]]:
        """The warning for a socket that is bound to one address, and so hears only unicast."""
        if self.address.wildcard or (self.address.loopback and not (asked or self.interface)):
            return []
        message = (
            f"listening on {self.address.host} alone takes no {what}; give listen the port alone "
            "and choose the network with interface"
        )
        return [("listen", message)]
