"""Finds WLED boards by mDNS, and asks each what it is. Only `init --boards` imports this."""

import ipaddress
import re
from concurrent.futures import ThreadPoolExecutor

from zeroconf import Error as ZeroconfError
from zeroconf import IPVersion, ServiceBrowser, ServiceInfo, ServiceStateChange

from ledbridge.ground.errors import HostError
from ledbridge.ground.text import quoted
from ledbridge.net import fetch, mdns
from ledbridge.net.names import is_this_machine
from ledbridge.protocols import wled_json
from ledbridge.survey.chain import MOST_BOARDS, FoundBoard

_SERVICE = "_wled._tcp.local."
_DETAILS_MILLISECONDS = 2000
_MOST_ADDRESSES = 2
_PLAIN_NAME = re.compile(r"[a-z0-9_][a-z0-9_-]{0,62}\.local")


class Search:
    """A search for boards, which runs on zeroconf's threads until `finish` is called."""

    def __init__(self) -> None:
        try:
            self._zeroconf = mdns.shared()
        except mdns.Unavailable as error:
            fix = "Check the cable or the Wi-Fi; in Docker, use the host's network."
            raise HostError(f"cannot look for boards: {error}. {fix}") from None
        self._services: set[str] = set()
        self._overflowed = False
        self._browser = ServiceBrowser(self._zeroconf, _SERVICE, handlers=[self._heard])

    def finish(self) -> tuple[list[FoundBoard], list[str]]:
        """The boards, and a sentence for each that was heard but is left out."""
        self._browser.cancel()
        with ThreadPoolExecutor(MOST_BOARDS) as pool:
            results = list(pool.map(self._ask, sorted(self._services)))
        notes = [each for each in results if isinstance(each, str)]
        if self._overflowed:
            notes.append(f"only the first {MOST_BOARDS} boards were asked; add the others by hand.")
        boards = {each.address: each for each in results if isinstance(each, FoundBoard)}
        hosts = [board.host for board in boards.values()]
        return [
            board._replace(host=board.address) if hosts.count(board.host) > 1 else board
            for board in boards.values()
        ], notes

    def _heard(self, name: str, state_change: ServiceStateChange, **_: object) -> None:
        if state_change is ServiceStateChange.Removed:
            self._services.discard(name)
        elif len(self._services) < MOST_BOARDS:
            self._services.add(name)
        elif name not in self._services:
            self._overflowed = True

    def _ask(self, service: str) -> FoundBoard | str:
        left_out = f"{quoted(service.removesuffix(f'.{_SERVICE}'))} is left out"
        try:
            details = ServiceInfo(_SERVICE, service)
            details.request(self._zeroconf, _DETAILS_MILLISECONDS)
        except ZeroconfError:
            return f"{left_out}, as its announcement is not valid."
        addresses = list(filter(_is_a_neighbour, details.parsed_addresses(IPVersion.V4Only)))
        if not addresses:
            return f"{left_out}, as it gives no address that a board could have."
        for address in addresses[:_MOST_ADDRESSES]:
            if info := wled_json.info(fetch.get(address, wled_json.INFO_PATH)):
                name = (details.server or "").lower().removesuffix(".")
                # A name with several addresses may have been given to two boards.
                is_its_own = len(addresses) == 1
                usable = _PLAIN_NAME.fullmatch(name) and is_its_own and not is_this_machine(name)
                return FoundBoard(name if usable else address, address, info)
        return f"{left_out}, as http://{addresses[0]}{wled_json.INFO_PATH} gives no WLED's answer."


def _is_a_neighbour(text: str) -> bool:
    """An announcement must not lead a request to this machine, or to a cloud's own services."""
    address = ipaddress.ip_address(text)
    return not (address.is_link_local or address.is_multicast or is_this_machine(text))
