"""Ports and ptys. Each listener is started by the code that `run` uses, and stopped at once."""

import contextlib
import logging
import os
import socket
import time
from collections.abc import Iterator
from typing import Any, Literal

from twisted.internet.defer import ensureDeferred
from twisted.internet.protocol import Factory
from twisted.internet.selectreactor import SelectReactor

from ledbridge.config.model import INPUTS
from ledbridge.doctor.host import Finding, Host
from ledbridge.ground.errors import cause_of
from ledbridge.ground.log import log
from ledbridge.ground.settings import Claim, Settings
from ledbridge.ground.values import STATE_FOLDER, Address, family_of
from ledbridge.inputs.base import CanvasSettings
from ledbridge.net.company import company_advice, has_company
from ledbridge.net.local import Running
from ledbridge.net.refusal import refusal
from ledbridge.net.tcp import TcpListener
from ledbridge.outputs.network import NetworkChip

NAME_SECONDS = 10


def holders(claim: Claim, bridges: list[Running]) -> list[Running]:
    return [
        bridge
        for bridge in bridges
        if any(claim.overlaps(Claim("", held.kind, held.what)) for held in bridge.held)
    ]


def trial(name: str, settings: Settings, host: Host) -> Finding:
    reactor: Any = SelectReactor()  # This reactor never runs, so nothing is read.
    troubles: list[str] = []
    try:
        with _silence():
            if isinstance(settings, CanvasSettings):
                source = INPUTS.load(settings.type)(name, settings, reactor)
                source.start()
                troubles = [each.text for each in source.notices.current() if each.kind == "fault"]
                ensureDeferred(source.stop()).addErrback(lambda _: None)
            else:
                for claim in settings.claims():
                    TcpListener(reactor, claim.what, Factory(), 1, key=claim.key).abandon()
            reactor.runUntilCurrent()
    except Exception as error:
        return Finding("fault", cause_of(error) + "".join(_culprits(settings, host)))
    finally:
        reactor.waker.connectionLost(None)
    wanted = [each for each in settings.claims() if each.kind != "file"]
    for claim in wanted:
        if shared := _company(claim, bound=False):
            return Finding("note", f"{shared.text} Also, {troubles[0]}") if troubles else shared
    free = ", ".join(f"{c.kind} {c.what} is free" for c in wanted) or "it can start"
    return Finding("note", f"{free}, but {troubles[0]}") if troubles else Finding("ok", free)


def _company(claim: Claim, bound: bool) -> Finding | None:
    """Sharing a port is no fault, as multicast and broadcasts reach every program."""
    address = claim.what
    if claim.kind != "UDP" or not isinstance(address, Address) or not address.wildcard:
        return None
    return Finding("note", f"{company_advice(address)}.") if has_company(address, bound) else None


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _culprits(settings: Settings, host: Host) -> Iterator[str]:
    for claim in settings.claims():
        for address, inode in host.listeners(claim.kind) if claim.kind != "file" else ():
            if claim.overlaps(Claim("", claim.kind, address)) and (command := host.holder(inode)):
                yield f" It is in use by {command[0]}."
                return


def own_address(claim: Claim) -> Iterator[Finding]:
    """Check a port that the running bridge would hand over: its address, and who shares it."""
    if isinstance(address := claim.what, Address):
        family = family_of(address.host)
        try:
            with socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.bind((address.host, 0))
        except OSError as error:
            yield Finding("fault", str(refusal(claim.kind, address, error, claim.key)))
        if shared := _company(claim, bound=True):
            yield shared


def pty(path: str, config: str, host: Host) -> Iterator[Finding]:
    if host.in_container:
        yield Finding("note", "a pty is not visible outside its container; use listen instead.")
    elif host.unit_confines(config):
        private = os.path.abspath(path).startswith(("/tmp/", "/var/tmp/"))
        if private or not path.startswith(("/dev/shm/", f"{STATE_FOLDER}/")):
            why = "has a /tmp of its own, where no program finds" if private else "may not write"
            yield Finding("fault", f"the systemd unit {why} {path}. Use listen in place of pty.")


def way_to(chip: NetworkChip, level: Literal["note", "fault"]) -> Finding:
    """Whether a device can be sent to. Nothing is sent, as that would stop its own effects."""
    with contextlib.closing(chip.sender()) as sender:
        sender.wait_for_name(NAME_SECONDS)
        sender.ready(time.monotonic())
        if sender.trouble:
            return Finding(level, sender.trouble)
    return Finding("ok", f"it can send to {chip.target}; only the running bridge sees who answers")
