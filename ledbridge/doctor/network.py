"""mDNS, and the outputs to other devices: all at once, as a missing one takes seconds."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from ledbridge.doctor import ports, wled
from ledbridge.doctor.host import Finding
from ledbridge.ground.values import Address
from ledbridge.net import interfaces
from ledbridge.net.announcement import hosts_on
from ledbridge.net.names import Name
from ledbridge.outputs.base import Chip
from ledbridge.outputs.network import NetworkChip

_MOST_ADDRESSES = 2


def examine(
    outputs: Mapping[str, Chip], level: Literal["note", "fault"], limited: Collection[str] = ()
) -> dict[str, list[Finding]]:
    """The findings by output. `level` is that of a device that cannot be sent to.

    The outputs in `limited` share the current limit of a supply.
    """
    chips = {
        name: chip
        for name, chip in outputs.items()
        if isinstance(chip, NetworkChip) and not chip.virtual
    }
    hosts = {chip.host.name for chip in chips.values() if chip.host}
    found = {}
    with ThreadPoolExecutor(max(len(chips) + len(hosts), 1)) as pool:
        boards = {host: pool.submit(_ask, host) for host in hosts}
        ways = {name: pool.submit(ports.way_to, chip, level) for name, chip in chips.items()}
        answered = {}
        for name, chip in chips.items():
            if chip.host and (answers := boards[chip.host.name].result()):
                answered[name] = answers
        # One board may be named in one output, and given by its address in another.
        targets = [(answers.address, chips[name].port) for name, answers in answered.items()]
        for name, chip in chips.items():
            way = ways[name].result()
            found[name] = [way]
            if answers := answered.get(name):
                if way.level == "ok":
                    found[name] = []  # The board's own answer says more.
                alone = targets.count((answers.address, chip.port)) == 1
                found[name] += wled.findings(chip, answers, alone, name in limited)
            elif chip.host and way.level == "ok":
                text = f"no WLED answers at {chip.host.name}, so the board was not checked"
                found[name] = [Finding("note", f"{text}; {way.text}")]
    return found


def announcing(listening: Address) -> Finding:
    """Whether mDNS can work. Nothing is sent, or a grabber would find a bridge that is not up."""
    from ledbridge.net.mdns_sockets import Unavailable, open_socket

    given: list[str] = []
    for card in interfaces.with_neighbours(interfaces.cards()):
        if hosts := hosts_on(card, listening):
            try:
                open_socket(card).close()
            except Unavailable as error:
                fix = "Type its address into the client"
                return Finding("note", f"it cannot be announced, as {error}. {fix}.")
            given += hosts
    if not given:
        return Finding(
            "note", "no network is up for its port, so it is announced only once one is."
        )
    return Finding("ok", f"it can be announced by mDNS, at {', '.join(dict.fromkeys(given))}")


def _ask(host: str) -> wled.Answers | None:
    name = Name(host)
    name.wait(ports.NAME_SECONDS)
    for address in name.addresses[:_MOST_ADDRESSES]:
        if answers := wled.ask(address):
            return answers
    return None
