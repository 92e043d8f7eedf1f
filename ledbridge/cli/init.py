"""`ledbridge init`: listens, says what it hears, and writes a first config for it."""

import argparse
import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from twisted.internet.selectreactor import SelectReactor

from ledbridge.cli import DEFAULT_CONFIG
from ledbridge.cli.flags import flag
from ledbridge.config.loader import parse
from ledbridge.config.model import OUTPUTS, Config
from ledbridge.config.registry import UnusableType
from ledbridge.doctor.ports import holders
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.ground.settings import Claim
from ledbridge.ground.text import printable
from ledbridge.ground.values import MAX_PIXELS, STATE_FOLDER, number, whole
from ledbridge.net import local
from ledbridge.net.company import company_advice
from ledbridge.outputs.pwm import Pwm
from ledbridge.outputs.spi import SpiChip
from ledbridge.survey import chain, formats
from ledbridge.survey.draft import draft, draft_for_boards
from ledbridge.survey.ears import FIRST_UNIVERSES, Ears
from ledbridge.survey.senders import HeardSender

_SETTLE_SECONDS = 0.7  # A new sender is watched for this long before it is described.
_NOTHING = f"""\
Nothing was heard. Check that the sender is playing, and that it sends to this machine's address.
By multicast, only the first {len(FIRST_UNIVERSES)} universes are heard until the sender announces
its own, which takes up to 10 s: try --seconds 12. In Docker, use the host's network."""
_LEAST_SEARCH_SECONDS = 2.0
_NO_BOARDS = (
    "no WLED board was found, so nothing was written. Check that the boards are on, and have an "
    "mDNS address in their WiFi settings. mDNS does not cross a router, a guest Wi-Fi or Docker's "
    "own networks, and a firewall must let it in. Try --seconds 15, or start from "
    "examples/boards.yaml with their addresses."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the config to write; it must not exist")
    parser.add_argument(
        "--boards",
        action="store_true",
        help="find WLED boards, in place of a strip on this machine",
    )
    parser.add_argument("--type", metavar="CHIP", help="the strip's chip; default: ask, or ws2812")
    parser.add_argument("--pixels", metavar="N", help="its length; default: ask, or what is heard")
    parser.add_argument("--device", metavar="PATH", help="default: /dev/spidev0.0")
    parser.add_argument(
        "--seconds", metavar="S", default="5", help="how long to listen; default: 5"
    )


def main(options: argparse.Namespace) -> int:
    path = options.file
    _check_target(path)
    seconds = flag("seconds", options.seconds, number(0, 3600).parse)
    if options.boards:
        _for_boards(path, seconds, options)
    else:
        _for_a_strip(path, seconds, options)
    return 0


def _for_boards(path: str, seconds: float, options: argparse.Namespace) -> None:
    for name in ("type", "pixels", "device"):
        if getattr(options, name) is not None:
            raise ConfigError([f"--boards asks each board what it is; leave out --{name}"])
    from ledbridge.survey.boards import Search

    search = Search()
    print("Looking for WLED boards.")
    senders = _listen(max(seconds, _LEAST_SEARCH_SECONDS))
    found, remarks = search.finish()
    boards, crowded_out = chain.arrange(found)
    for board in boards.values():
        print(f"Found {board.describe()}")
        for note in board.notes():
            print(f"  Note: {note}")
    for note in remarks + crowded_out:
        print(printable(f"Note: {note}"))
    if not boards:
        raise HostError(_NO_BOARDS)
    targets = [formats.Target(board.info.pixels, board.info.white) for board in boards.values()]
    formats.assume(senders, targets)
    for note in _assumptions(senders):
        print(printable(note))
    text = draft_for_boards(senders, boards, _state_file(path))
    _load(text)
    _save(path, text)
    order = f"{chain.length(boards)} pixels, end to end: {', '.join(boards)}"
    print(printable(f"Wrote {path}, for {order}. Next, ledbridge doctor checks their settings."))


def _for_a_strip(path: str, seconds: float, options: argparse.Namespace) -> None:
    chip = flag("type", options.type, _chip)
    pixels = flag("pixels", options.pixels, _pixels)
    # A trial draft reports a bad flag now, before the user has waited for senders.
    _write_up(path, [], chip or "ws2812", options.device, pixels or 1)
    senders = _listen(seconds)
    chip = chip or _ask("The strip's chip (ws2812, sk6812, ws2801, apa102...)", "ws2812", _chip)
    if issubclass(OUTPUTS.load(chip), Pwm):
        pixels = 1
    has_white = _has_white(path, chip, options.device)
    formats.assume(senders, [formats.Target(pixels, has_white)])
    heard = [sender.pixels for sender in senders if any(sender.lengths.values())]
    usual = str(min(max(heard, default=60), MAX_PIXELS))
    pixels = pixels or _ask("Its number of pixels", usual, _pixels)
    formats.assume(senders, [formats.Target(pixels, has_white)])
    text, notes = _write_up(path, senders, chip, options.device, pixels)
    notes += _assumptions(senders)
    _save(path, text)
    for line in [*notes, f"Wrote {path}, for {pixels} {chip} pixels. Set its max_milliamps next."]:
        print(printable(line))


def _has_white(path: str, chip: str, device: str | None) -> bool:
    text, _ = _write_up(path, [], chip, device, 1)
    return _load(text).outputs["strip"].colours == 4


def _assumptions(senders: list[HeardSender]) -> list[str]:
    return [f"Note: {sender.assumption}" for sender in senders if sender.assumption]


def _save(path: str, text: str) -> None:
    try:
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise HostError(f"cannot write {path}: {error.strerror}") from None


def _check_target(path: str) -> None:
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.lexists(path):
        raise HostError(f"{path} exists, and init never overwrites a file; name a new one")
    if not os.path.isdir(folder):
        raise HostError(f"there is no folder {folder}; create it first")
    if not os.access(folder, os.W_OK):
        raise HostError(f"this user may not write to {folder}; use sudo, or name another file")


def _chip(text: str) -> str:
    try:
        name = text.strip().lower()
        found = OUTPUTS.load(name)
    except UnusableType as error:
        raise ValueError(str(error)) from None
    if not issubclass(found, SpiChip | Pwm):
        raise ValueError("init sets up strips on SPI or PWM; add other outputs to its file")
    return name


_pixels = whole(1, MAX_PIXELS).parse


def _ask(question: str, default: str, read: Callable[[str], Any]) -> Any:
    with contextlib.suppress(EOFError):
        while sys.stdin and sys.stdin.isatty():
            try:
                return read(input(f"{question} [{default}]: ").strip() or default)
            except ValueError as error:
                print(printable(f"  {error}"))
    return read(default)


def _write_up(
    path: str, senders: list[HeardSender], chip: str, device: str | None, pixels: int
) -> tuple[str, list[str]]:
    """The config, which is known to load, and what its user should know."""
    is_pwm = issubclass(OUTPUTS.load(chip), Pwm)
    usual = "/sys/class/pwm/pwmchip0" if is_pwm else "/dev/spidev0.0"
    text = draft(senders, chip, device or usual, pixels, _state_file(path))
    strip = _load(text).outputs["strip"]
    notes = [warning for _, warning in strip.warnings()]
    if isinstance(strip, SpiChip):
        notes += strip.buffer_notes()
    return text, [f"Note: {note}" for note in notes]


def _state_file(path: str) -> str:
    as_a_service = os.path.dirname(os.path.abspath(path)) == os.path.dirname(DEFAULT_CONFIG)
    return f"{STATE_FOLDER}/state.json" if as_a_service else "state.json"


def _load(text: str) -> Config:
    return parse(text.encode(errors="replace"), path=None)


def _listen(seconds: float) -> list[HeardSender]:
    reactor: Any = SelectReactor()
    reactor.seconds = time.monotonic
    ears = Ears(reactor)
    bridges = local.running()
    for kind, transport, address, error in ears.open():
        if found := holders(Claim("", transport, address), bridges):
            error = HostError(
                f"a running bridge ({found[0].config}) holds {transport} {address.port}. Stop it "
                "first, or see what it hears with ledbridge status."
            )
        print(printable(f"Not listening for {kind}: {error}"))
    print(f"Listening for {seconds:g} s. Have your sender play now.", flush=True)
    ends = reactor.seconds() + seconds
    first_heard: dict[HeardSender, float] = {}
    said: dict[HeardSender, tuple[int, int]] = {}

    def report(last: bool) -> None:
        for sender in ears.senders.values():
            watched = reactor.seconds() - first_heard.setdefault(sender, reactor.seconds())
            shape = sender.pixels, len(sender.lengths)
            newly_settled = watched >= _SETTLE_SECONDS and sender not in said
            if newly_settled or (last and said.get(sender) != shape):
                said[sender] = shape
                print(f"Heard {sender.describe()}", flush=True)

    while (rest := ends - reactor.seconds()) > 0:
        reactor.iterate(min(rest, 0.1))
        report(last=False)
    report(last=True)
    for address in ears.crowded_ports():
        print(f"Note: {company_advice(address)}.")
    # Free the ports now, as the user may take a long time over the questions that follow.
    reactor.disconnectAll()
    if not ears.senders:
        print(_NOTHING)
    return list(ears.senders.values())
