"""Finds WLED boards by mDNS, and asks each what it is. Only `init --boards` imports this."""

import ipaddress
import re
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from zeroconf import Error as ZeroconfError
from zeroconf import IPVersion, ServiceBrowser, ServiceInfo, ServiceStateChange

from ledbridge.ground.errors import HostError
from ledbridge.ground.text import quoted
from ledbridge.net import fetch, mdns
from ledbridge.net.names import is_this_machine
from ledbridge.protocols import wled_json
from ledbridge.survey.chain import MOST_BOARDS, FoundBoard
from ledbridge.survey.claims import Claims

_SERVICE = "_wled._tcp.local."
_DETAILS_MILLISECONDS = 2000
_MOST_ADDRESSES = 8  # No more boards than this are asked for one name.
_PLAIN_NAME = re.compile(r"[a-z0-9_][a-z0-9_-]{0,62}\.local")


class _Lead(NamedTuple):
    """An address at which a board is said to be."""

    label: str  # This is the name of its service, in quotes.
    host: str
    address: str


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
        self._claims = Claims(self._zeroconf)
        self._browser = ServiceBrowser(self._zeroconf, _SERVICE, handlers=[self._heard])

    def finish(self) -> tuple[list[FoundBoard], list[str]]:
        """The boards, and a sentence for each that is left out or does not go by its name."""
        self._browser.cancel()
        with ThreadPoolExecutor(MOST_BOARDS) as pool:
            located = [
                each for some in pool.map(self._locate, sorted(self._services)) for each in some
            ]
            self._claims.close()
            leads = [each for each in located if isinstance(each, _Lead)]
            by_address = {lead.address: lead for lead in leads}
            results = list(pool.map(_ask, list(by_address.values())[:MOST_BOARDS]))
        notes = [each for each in [*located, *results] if isinstance(each, str)]
        if self._overflowed or len(by_address) > MOST_BOARDS:
            notes.append(f"only the first {MOST_BOARDS} boards were asked; add the others by hand.")
        boards = [each for each in results if isinstance(each, FoundBoard)]
        boards, remarks = _tell_apart(boards, leads)
        return boards, notes + remarks

    def _heard(self, name: str, state_change: ServiceStateChange, **_: object) -> None:
        if state_change is ServiceStateChange.Removed:
            self._services.discard(name)
        elif len(self._services) < MOST_BOARDS:
            self._services.add(name)
        elif name not in self._services:
            self._overflowed = True

    def _locate(self, service: str) -> list[_Lead | str]:
        """Where the boards with this name are, and a sentence for what is left out."""
        label = quoted(service.removesuffix(f".{_SERVICE}"))
        try:
            details = ServiceInfo(_SERVICE, service)
            details.request(self._zeroconf, _DETAILS_MILLISECONDS)
            given = set(details.parsed_addresses(IPVersion.V4Only))
            if details.server:
                given |= self._claims.addresses(service, details.server)
        except ZeroconfError:
            return [f"{label} is left out, as its announcement is not valid."]
        addresses = sorted(filter(_is_a_neighbour, given), key=ipaddress.IPv4Address)
        if not addresses:
            return [f"{label} is left out, as it gives no address that a board could have."]
        host = (details.server or "").lower().removesuffix(".")
        found: list[_Lead | str] = [
            _Lead(label, host, each) for each in addresses[:_MOST_ADDRESSES]
        ]
        if len(addresses) > _MOST_ADDRESSES:
            found.append(
                f"only {_MOST_ADDRESSES} of the boards that are called {label} were asked."
            )
        return found


def _ask(lead: _Lead) -> FoundBoard | str:
    address = lead.address
    try:
        if not (info := wled_json.info(fetch.get(address, wled_json.INFO_PATH))):
            page = f"http://{address}{wled_json.INFO_PATH}"
            return f"{lead.label} is left out, as {page} gives no WLED's answer."
        settings = fetch.get(address, wled_json.SETTINGS_PATH)
    except fetch.Busy:
        # Without it, each later board would be laid on the wrong pixels.
        raise HostError(
            f"{lead.label} at {address} stays busy (HTTP 503), so nothing was written. Close its "
            "web pages and apps, or restart it, and run init again."
        ) from None
    usable = _PLAIN_NAME.fullmatch(lead.host) and not is_this_machine(lead.host)
    strips = wled_json.leds(settings).strips
    host = lead.host if usable else address
    return FoundBoard(host, address, info, strips, wled_json.realtime(settings))


def _tell_apart(found: list[FoundBoard], leads: list[_Lead]) -> tuple[list[FoundBoard], list[str]]:
    """Each board once, and by its address if its name leads to more than one."""
    boards: list[FoundBoard] = []
    notes = []
    for board in found:
        twins = [each for each in boards if board.info.mac and each.info == board.info]
        sharers = {lead.address for lead in leads if lead.host == board.host} - {board.address}
        if twins:
            notes.append(
                f"{board.address} is left out, as it is the same board as {twins[0].address}."
            )
        elif sharers:
            others = ", ".join(sorted(sharers))
            notes.append(
                f"{board.address} shares the name {board.host} with {others}, so "
                "it is written by its address. Give each board its own mDNS address in WiFi Setup."
            )
            boards.append(board._replace(host=board.address))
        else:
            boards.append(board)
    return boards, notes


def _is_a_neighbour(text: str) -> bool:
    """An announcement must not lead a request to this machine, or to a cloud's own services."""
    address = ipaddress.ip_address(text)
    return not (address.is_link_local or address.is_multicast or is_this_machine(text))
