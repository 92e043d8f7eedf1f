"""The services that this process has announced by mDNS. Every method here blocks.

Each card has a responder of its own, which knows only that card's addresses. A service counts as
announced once its record has come back from the group, as zeroconf tells of no failure to send.
"""

import asyncio
import concurrent.futures
import contextlib
import threading
import zlib
from collections.abc import Coroutine, Iterable
from typing import Any

from zeroconf import Error as ZeroconfError
from zeroconf import ServiceInfo

from ledbridge.net.announcement import Announcement, hosts_on
from ledbridge.net.interfaces import Card
from ledbridge.net.mdns_sockets import GroupZeroconf, Unavailable, open_socket

_LONGEST_NAME = 58  # A label has 63 bytes, and a name that is taken gets a number.
_CHECKSUM_BYTES = 9  # A name that is cut short ends in a space and eight hex digits.
_POLL_SECONDS = 0.05
_GOODBYE_SECONDS = 1.0

_Key = tuple[Announcement, tuple[str, ...]]  # This is an announcement, and the hosts that it lists.
_Work = concurrent.futures.Future[None]


class Announced:
    def __init__(self, stopping: threading.Event) -> None:
        """`stopping` cuts short the two seconds that it takes to announce."""
        self._stopping = stopping
        self._responders: dict[int, _Responder] = {}  # The key is the card's number.

    def names(self) -> list[str]:
        return sorted({name for each in self._responders.values() for name in each.names()})

    def announce(self, wanted: list[Announcement], cards: list[Card]) -> list[str]:
        """Have just these out, on just these cards. It returns the cause of each shortfall."""
        keys = {
            card: [(each, hosts) for each in wanted if (hosts := hosts_on(card, each.address))]
            for card in cards
        }
        self._keep_only({card.number: listed for card, listed in keys.items() if listed})
        if wanted and not cards:
            return ["there is no network that a neighbour can reach"]
        placed = {each for listed in keys.values() for each, _ in listed}
        troubles = [
            f"no network that carries mDNS has the address {each.address.host}"
            for each in wanted
            if each not in placed
        ]
        return troubles + self._register({card: listed for card, listed in keys.items() if listed})

    def withdraw(self) -> None:
        self._keep_only({})

    def _keep_only(self, keys: dict[int, list[_Key]]) -> None:
        goodbyes = [each.keep_only(keys.get(n, [])) for n, each in self._responders.items()]
        concurrent.futures.wait(goodbyes, _GOODBYE_SECONDS)
        for number in self._responders.keys() - keys.keys():
            self._responders.pop(number).close()

    def _register(self, keys: dict[Card, list[_Key]]) -> list[str]:
        troubles = []
        work: dict[Card, _Work] = {}
        for card, listed in keys.items():
            try:
                if card.number not in self._responders:
                    self._responders[card.number] = _Responder(card)
                work[card] = self._responders[card.number].register(listed)
            except Unavailable as error:
                troubles.append(str(error))
        while concurrent.futures.wait(work.values(), _POLL_SECONDS).not_done:
            if self._stopping.is_set():
                for each in work.values():
                    each.cancel()
                return troubles
        for card, done in work.items():
            if refusal := done.exception():
                troubles.append(f"mDNS refuses it ({refusal!r})")
            elif not self._responders[card.number].is_heard():
                troubles.append(f"a firewall seems to stop UDP port 5353 on {card.name}")
        return troubles


class _Responder:
    """The services on one card. Their work runs on zeroconf's thread."""

    def __init__(self, card: Card) -> None:
        self._zeroconf = GroupZeroconf([open_socket(card)])
        self._out: dict[_Key, ServiceInfo] = {}
        self._heard: set[_Key] = set()

    def names(self) -> list[str]:
        return [self._out[key].name.removesuffix(".local.") for key in self._heard]

    def is_heard(self) -> bool:
        """Whether every service has come back from the group, now or before."""
        return self._heard == self._out.keys()

    def register(self, keys: list[_Key]) -> _Work:
        return self._all_of(self._register(key) for key in keys if key not in self._heard)

    def keep_only(self, keys: list[_Key]) -> _Work:
        self._heard.intersection_update(keys)
        gone = [self._out.pop(key) for key in list(self._out) if key not in keys]
        return self._all_of(map(self._unregister, gone))

    def close(self) -> None:
        with contextlib.suppress(ZeroconfError):  # A starved thread may not answer in time.
            self._zeroconf.close()

    async def _register(self, key: _Key) -> None:
        if key not in self._out:
            info = _service_info(*key)
            # Hyperion's kinds are longer than the 15 bytes that `strict` allows.
            broadcast = await self._zeroconf.async_register_service(
                info, allow_name_change=True, strict=False
            )
            self._out[key] = info
            await broadcast
        # Once a firewall is opened, the answer to anyone's question brings the record back.
        if self._zeroconf.cache.get(self._out[key].dns_service()):
            self._heard.add(key)

    async def _unregister(self, info: ServiceInfo) -> None:
        await (await self._zeroconf.async_unregister_service(info))

    def _all_of(self, jobs: Iterable[Coroutine[Any, Any, None]]) -> _Work:
        """Run them side by side. The first failure is raised once all have ended."""
        listed = list(jobs)

        async def gather() -> None:
            for failure in await asyncio.gather(*listed, return_exceptions=True):
                if failure:
                    raise failure

        assert self._zeroconf.loop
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
