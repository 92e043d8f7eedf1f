"""The keys of `hyperion`, and the number that each output has as one of Hyperion's instances."""

from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Claim, Settings
from ledbridge.ground.values import (
    EVERY_INTERFACE,
    SWITCH,
    Address,
    Allow,
    Listen,
    OutputNames,
    Parsed,
    parse_address,
)

HTTP_PORT = 8090
TCP_PORT = 19444


def _tcp(value: object) -> int | Address:
    """A bare port stays a number, as its host is that of `listen`. With 0, there is no port."""
    word = str(value).strip().lower()
    if word in SWITCH:
        return TCP_PORT if SWITCH[word] else 0
    try:
        address = parse_address(word)
    except ValueError as error:
        raise ValueError(f"{error}; or false") from None
    return address.port if word.isdecimal() else address


class HyperionSettings(Settings):
    listen: Listen = Field(
        Address(EVERY_INTERFACE, HTTP_PORT),
        description="For HTTP: HOST:PORT, or a port on every interface",
    )
    tcp: Annotated[int | Address, Parsed(_tcp, {"type": ["integer", "string", "boolean"]})] = Field(
        TCP_PORT, description="For lines of JSON: a port on the same host, HOST:PORT, or false"
    )
    allow: Allow | None = Field(None, description="The addresses or networks that may connect")
    announce: bool = Field(True, description="Announce this and the picture ports by mDNS")
    instances: OutputNames | None = Field(
        None, description="The outputs and lights that get the numbers 0, 1 and so on"
    )

    @property
    def tcp_address(self) -> Address | None:
        if isinstance(self.tcp, Address):
            return self.tcp
        return Address(self.listen.host, self.tcp) if self.tcp else None

    def model_post_init(self, context: object) -> None:
        http, *others = self.claims()
        if any(http.overlaps(other) for other in others):
            raise SettingError(
                "listen",
                f"listen and tcp both have port {self.listen.port}; listen is for HTTP, and is "
                f"usually {HTTP_PORT}",
            )

    def claims(self) -> list[Claim]:
        claims = [Claim("listen", "TCP", self.listen)]
        if self.tcp_address:
            claims.append(Claim("tcp", "TCP", self.tcp_address))
        return claims

    def describe(self) -> list[str]:
        words = [f"HTTP on {self.listen}"]
        if self.tcp_address:
            words.append(f"TCP on {self.tcp_address}")
        if self.allow:
            words.append(f"from {', '.join(map(str, self.allow))} only")
        words.append("to be announced by mDNS" if self.announce else "not announced")
        return [", ".join(words)]

    def in_order(self, outputs: Iterable[str], with_pictures: Collection[str]) -> list[str]:
        """The outputs by their instance numbers, which do not depend on the order of the file.

        Many remotes reach only instance 0, and those are for a TV, so a picture's outputs go first.
        """
        usual = sorted(outputs, key=lambda name: (name not in with_pictures, name))
        return list(dict.fromkeys([*(self.instances or ()), *usual]))
