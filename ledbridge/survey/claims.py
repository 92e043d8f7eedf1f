"""Every address that is given for an mDNS name during a search.

zeroconf's cache will not do, as the answer of one board flushes that of another with its name.
"""

import ipaddress
import time

# zeroconf offers its DNS classes here, but leaves them out of `__all__`.
from zeroconf import (  # type: ignore[attr-defined]
    DNSAddress,
    DNSOutgoing,
    DNSQuestion,
    DNSService,
    RecordUpdate,
    RecordUpdateListener,
    Zeroconf,
)

_MOST_CLAIMS = 4096
_ANSWER_SECONDS = 1.3  # A device multicasts the same answer at most once a second.
_QUERY = 0
_INTERNET = 1
_A = 1


class Claims(RecordUpdateListener):
    """zeroconf's thread adds to the sets, so they are copied before they are read."""

    def __init__(self, zeroconf: Zeroconf) -> None:
        self._zeroconf = zeroconf
        self._hosts: set[tuple[str, str]] = set()  # Each is a service, and a host that has it.
        self._addresses: set[tuple[str, str]] = set()  # Each is a host, and one of its addresses.
        zeroconf.add_listener(self, None)

    def close(self) -> None:
        self._zeroconf.remove_listener(self)

    def async_update_records(self, zc: Zeroconf, now: float, records: list[RecordUpdate]) -> None:
        for record in (update.new for update in records):
            if record.is_expired(now) or len(self._hosts) + len(self._addresses) >= _MOST_CLAIMS:
                continue
            if isinstance(record, DNSService):
                self._hosts.add((record.key, record.server_key))
            elif isinstance(record, DNSAddress) and len(record.address) == 4:
                self._addresses.add((record.key, str(ipaddress.ip_address(record.address))))

    def addresses(self, service: str, host: str) -> set[str]:
        """Ask who has the host's name, and wait for all who do. This blocks."""
        query = DNSOutgoing(_QUERY)
        query.add_question(DNSQuestion(host, _A, _INTERNET))
        self._zeroconf.send(query)
        time.sleep(_ANSWER_SECONDS)
        hosts = {each for name, each in self._hosts.copy() if name == service.lower()}
        hosts.add(host.lower())
        return {address for name, address in self._addresses.copy() if name in hosts}
