"""The keys that network inputs share, and the check behind `allow`."""

import functools
import ipaddress
from typing import ClassVar, Literal, Protocol

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.notices import Notices
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import EVERY_INTERFACE, Address, Allow, Listen, Networks
from ledbridge.inputs.base import CanvasSettings
from ledbridge.net.multicast import is_group

_HOSTS_CACHED = 256


class NetworkSettings(CanvasSettings):
    default_port: ClassVar[int | None] = None
    transport: ClassVar[Literal["UDP", "TCP"]] = "UDP"

    listen: Listen | None = Field(None, description="HOST:PORT, or a port on every interface")
    allow: Allow | None = Field(None, description="The addresses or networks that may send")

    @property
    def address(self) -> Address:
        if self.listen:
            return self.listen
        if self.default_port is None:
            raise SettingError("listen", 'it needs the key "listen": this type has no usual port')
        return Address(EVERY_INTERFACE, self.default_port)

    @property
    def multicast_groups(self) -> list[str]:
        """The groups to join."""
        return [self.listen.host] if self.listen and is_group(self.listen.host) else []

    def warnings(self) -> list[tuple[str, str]]:
        return [
            (
                claim.key,
                f"{claim.what.host} is a multicast group, which no TCP client can reach; give "
                f"{claim.key} the port alone",
            )
            for claim in self.claims()
            if claim.kind == "TCP" and isinstance(claim.what, Address) and is_group(claim.what.host)
        ]

    def model_post_init(self, context: object) -> None:
        self.claims()  # This raises SettingError if there is no port to listen on.

    def claims(self) -> list[Claim]:
        return [Claim("listen", self.transport, self.address)]

    def describe(self) -> list[str]:
        return [self._describe_listening(self.transport)]

    def _describe_listening(self, transport: str) -> str:
        senders = f", from {', '.join(map(str, self.allow))} only" if self.allow else ""
        return f"listens on {transport} {self.address}{senders}"


class _Counting(Protocol):
    notices: Notices

    def drop(self, reason: str, address: str = "", count: int = 1) -> None: ...


class Gate:
    """Lets in the senders that `allow` lists, and counts the others."""

    def __init__(self, owner: _Counting, allow: Networks | None) -> None:
        self._owner = owner
        self._allow = allow
        self._listed = functools.lru_cache(_HOSTS_CACHED)(self._look_up)

    def lists(self, host: str) -> bool:
        return self._allow is None or self._listed(host)

    def admits(self, host: str) -> bool:
        if self.lists(host):
            return True
        self._owner.drop("not_allowed", host)
        self._owner.notices.hint(
            "allow", f"{host} sends here but is not in allow; add it if it is yours"
        )
        return False

    def _look_up(self, host: str) -> bool:
        address = ipaddress.ip_address(host.partition("%")[0])
        address = getattr(address, "ipv4_mapped", None) or address
        return any(address in network for network in self._allow or ())


def report_overflow(owner: _Counting, count: int) -> None:
    owner.drop("overflow", count=count)
    owner.notices.hint(
        "overflow",
        "the kernel dropped datagrams, as they came faster than the bridge could read them; lower "
        "the sender's frame rate or free the CPU, and if it sends large bursts, run sysctl -w "
        "net.core.rmem_max=4194304 on the host and restart the bridge",
    )
