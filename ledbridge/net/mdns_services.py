"""The services that this process has announced by mDNS. Every method here blocks."""

import asyncio
import concurrent.futures
import contextlib
import threading
import zlib
from collections.abc import Coroutine, Iterable
from typing import Any

from zeroconf import Error as ZeroconfError
from zeroconf import ServiceInfo, Zeroconf

from ledbridge.net import interfaces, mdns
from ledbridge.net.announcement import Announcement

_LONGEST_NAME = 58  # A label has 63 bytes, and a name that is taken gets a number.
_CHECKSUM_BYTES = 9  # A name that is cut short ends in a space and eight hex digits.
_POLL_SECONDS = 0.05
_GOODBYE_SECONDS = 1.0

_Key = tuple[Announcement, tuple[str, ...]]  # This is an announcement, and the hosts that it lists.


class Announced:
    def __init__(self, stopping: threading.Event) -> None:
        """`stopping` cuts short the two seconds that it takes to announce."""
        self._stopping = stopping
        self._zeroconf: Zeroconf | None = None
        self._out: dict[_Key, ServiceInfo] = {}

    def names(self) -> list[str]:
        return sorted(info.name.removesuffix(".local.") for info in self._out.values())

    def follow(self, wanted: list[Announcement]) -> None:
        """Have just these out, with the addresses that the machine has now."""
        cards = interfaces.cards()
        candidates = [(each, each.hosts(cards)) for each in wanted]
        keys = [(each, hosts) for each, hosts in candidates if hosts]
        if wanted:
            self._zeroconf = mdns.shared()
        self._withdraw([key for key in self._out if key not in keys])
        if wanted and not keys:
            raise mdns.Unavailable("there is no network that a neighbour can reach")
        if new := [key for key in keys if key not in self._out]:
            self._register(new)

    def withdraw(self) -> None:
        self._withdraw(list(self._out))

    def _register(self, keys: list[_Key]) -> None:
        async def register(zeroconf: Zeroconf, key: _Key) -> None:
            info = _service_info(*key)
            # Hyperion's kinds are longer than the 15 bytes that `strict` allows.
            broadcast = await zeroconf.async_register_service(
                info, allow_name_change=True, strict=False
            )
            self._out[key] = info
            await broadcast

        assert self._zeroconf
        future = self._all_of(register(self._zeroconf, key) for key in keys)
        while not future.done() and not self._stopping.wait(_POLL_SECONDS):
            pass
        if future.cancel():
            return
        for error in future.result():
            if isinstance(error, ZeroconfError | OSError):
                raise mdns.Unavailable(f"mDNS refuses it ({error!r})")

    def _withdraw(self, keys: list[_Key]) -> None:
        async def unregister(zeroconf: Zeroconf, info: ServiceInfo) -> None:
            await (await zeroconf.async_unregister_service(info))

        if keys and self._zeroconf:
            future = self._all_of(unregister(self._zeroconf, self._out.pop(key)) for key in keys)
            with contextlib.suppress(TimeoutError):
                future.result(_GOODBYE_SECONDS)

    def _all_of(
        self, jobs: Iterable[Coroutine[Any, Any, None]]
    ) -> "concurrent.futures.Future[list[BaseException | None]]":
        """Run them side by side, on zeroconf's own thread."""
        listed = list(jobs)

        async def gather() -> list[BaseException | None]:
            return await asyncio.gather(*listed, return_exceptions=True)

        assert self._zeroconf and self._zeroconf.loop
        return asyncio.run_coroutine_threadsafe(gather(), self._zeroconf.loop)


def _service_info(announcement: Announcement, hosts: tuple[str, ...]) -> ServiceInfo:
    kind = f"{announcement.kind}.local."
    name = announcement.name.replace(".", " ")
    if len(name.encode()) > _LONGEST_NAME:
        start = name.encode()[: _LONGEST_NAME - _CHECKSUM_BYTES].decode(errors="ignore")
        name = f"{start} {zlib.crc32(name.encode()):08x}"
    return ServiceInfo(
        kind,
        f"{name}.{kind}",
        port=announcement.address.port,
        properties=dict(announcement.properties),
        # The machine's own name is Avahi's to answer for, so the addresses get one of their own.
        server=f"ledbridge-{zlib.crc32(' '.join(hosts).encode()):08x}.local.",
        parsed_addresses=list(hosts),
    )
