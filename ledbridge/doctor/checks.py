"""The checks. What cannot be seen from here is reported as unchecked, and never guessed."""

import os
import re
import stat
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ledbridge.config.model import Config
from ledbridge.doctor.host import Host
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import Address
from ledbridge.outputs.base import Chip
from ledbridge.outputs.spi import BUFSIZ_FILE, DEFAULT_BUFSIZ, SpiChip, read_bufsiz
from ledbridge.outputs.ws2812 import Ws2812


class Finding(NamedTuple):
    level: Literal["ok", "note", "fault"]
    text: str


def examine(config: Config, host: Host) -> Iterator[tuple[str, Finding]]:
    """Each finding, with the name of the input or output that it is about."""
    buses: dict[int, str] = {}
    for name, chip in config.outputs.items():
        yield from ((name, finding) for finding in _output(chip, host))
        bus = chip.bus if isinstance(chip, SpiChip) else None
        if bus is not None and (first := buses.setdefault(bus, name)) != name:
            text = (
                f"it shares SPI bus {bus} with {first}, and strips have no chip select. Move one "
                "to another bus, such as /dev/spidev1.0 with dtoverlay=spi1-1cs in config.txt."
            )
            yield name, Finding("fault", text)
    for name, settings in [*config.inputs.items(), *([("web", config.web)] if config.web else [])]:
        for claim in settings.claims():
            yield from ((name, finding) for finding in _claim(claim, host))


def _output(chip: Chip, host: Host) -> Iterator[Finding]:
    if chip.virtual:
        yield Finding("ok", "its device is virtual")
    elif not isinstance(chip, SpiChip):
        export = f"{chip.device}/export"
        fix = "Turn it on in config.txt (dtoverlay=pwm-2chan for PWM), or correct device."
        yield _device(export if host.exists(export) else chip.device, host, fix)
    else:
        yield _device(chip.device, host, _spi_fix(chip, host))
        yield _bufsiz(chip, host)
        if isinstance(chip, Ws2812):
            yield from _timing(chip, host)


def _device(path: str, host: Host, missing: str) -> Finding:
    if not host.exists(path):
        return Finding("fault", f"{path} does not exist. {missing}")
    if host.may_write(path):
        return Finding("ok", f"{path} is there, and this user may write to it")
    found = host.path(path).stat()
    if not found.st_mode & stat.S_IWGRP:
        group = "spi" if "spidev" in path else "gpio" if "pwm" in path else "dialout"
        command = f"sudo chgrp {group} {path} && sudo chmod g+rw {path}"
        fix = f"On the host, run {command}, and join the group {group}."
    elif host.in_container:
        fix = f'Add group_add: ["{found.st_gid}"] to compose.yaml.'
    else:
        group = host.group_name(found.st_gid) or str(found.st_gid)
        fix = f"Run sudo usermod -aG {group} $USER, and log in again."
    return Finding("fault", f"this user may not write to {path}. {fix}")


def _spi_fix(chip: SpiChip, host: Host) -> str:
    if chip.bus is None:
        return "SPI devices are named like /dev/spidev0.0."
    pi5 = "-pi5" if host.board and "pi5" in host.board.sections and chip.bus > 1 else ""
    line = f"dtoverlay=spi{chip.bus}-1cs{pi5}" if chip.bus else "dtparam=spi=on"
    turn_on = f"Add {line} to {host.boot_file('config.txt')} under [all], and reboot."
    if host.in_container:
        passing = f'Add devices: ["{chip.device}"] to compose.yaml, and run docker compose up -d.'
        if host.exists(f"/sys/class/spidev/{os.path.basename(chip.device)}"):
            return f"The host has it, but it is not passed into the container. {passing}"
        return f"SPI is off on the host, or hidden from here. There: {turn_on} Then: {passing}"
    if not chip.bus and (host.boot_settings() or {}).get("spi") == "on":
        return f"config.txt has {line}; reboot for it to take effect."
    return f"SPI bus {chip.bus} is off. {turn_on}"


def _bufsiz(chip: SpiChip, host: Host) -> Finding:
    bufsiz = read_bufsiz(host.path(str(BUFSIZ_FILE)))
    if problem := chip.oversize(bufsiz or DEFAULT_BUFSIZ):
        if bufsiz is None:
            return Finding("note", f"cannot check spidev's bufsiz. By default, {problem}")
        return Finding(
            "fault", problem.replace("/boot/firmware/cmdline.txt", host.boot_file("cmdline.txt"))
        )
    return Finding("ok", f"spidev can carry its frame of {chip.frame_bytes()} bytes")


def _timing(chip: Ws2812, host: Host) -> Iterator[Finding]:
    board, settings = host.board, host.boot_settings()
    if board is None:
        why = f"{host.model} is no Pi that is known here" if host.model else "the model is hidden"
        where = " Run ledbridge doctor on the host, or see docs/install.md." * host.in_container
        yield Finding("note", f"cannot check the core clock or DMA: {why}.{where}")
        return
    if chip.bus is not None and chip.bus not in board.dma_buses:
        fit = " or ".join(f"/dev/spidev{bus}.0" for bus in board.dma_buses)
        text = f"SPI bus {chip.bus} has no DMA on a {host.model}, so pulses will break. Use {fit}."
        yield Finding("fault", text)
    if board.pin_clock and settings is None:
        yield Finding(
            "note", f"cannot check the core clock: {host.boot_file('config.txt')} is hidden."
        )
        return
    lines = {f"{key}={value}" for key, value in (settings or {}).items()}
    if lines >= set(board.pin_clock) or lines & {"force_turbo=1", "core_freq_fixed=1"}:
        yield Finding("ok", f"the SPI clock of this {host.model} is steady")
    else:
        yield Finding(
            "fault",
            f"the core clock of this {host.model} is not pinned, so an idle Pi turns the strip "
            f"white. Add {' and '.join(board.pin_clock)} to {host.boot_file('config.txt')} "
            "under [all], and reboot.",
        )


def _claim(claim: Claim, host: Host) -> Iterator[Finding]:
    if isinstance(claim.what, Address):
        yield _port(claim, host)
    elif claim.key == "device":
        fix = (
            "Plug it in; a Pi's own UART needs enable_uart=1 in config.txt, and ttyGS0 gadget mode."
        )
        if host.in_container:
            fix = f'Pass it into the container: add devices: ["{claim.what}"] to compose.yaml.'
        yield _device(claim.what, host, fix)
        yield from _console(claim.what, host)
    elif host.in_container:
        yield Finding("note", "a pty is not visible outside its container; use listen instead.")
    else:
        yield _device(
            os.path.dirname(os.path.abspath(claim.what)), host, "Create it, or change pty."
        )


def _console(device: str, host: Host) -> Iterator[Finding]:
    def real(path: str) -> str:
        return os.path.basename(os.path.realpath(host.path(path)))

    tty = real(device)
    consoles = re.findall(r"\bconsole=(\w+)", host.read("/proc/cmdline") or "")
    units = (
        f"/etc/systemd/system/getty.target.wants/{kind}getty@{tty}.service"
        for kind in ("serial-", "")
    )
    if tty in (real(f"/dev/{name}") for name in consoles):
        cmdline = host.boot_file("cmdline.txt")
        fix = f"Remove console=serial0,115200 (or console={tty}) from {cmdline}, and reboot"
    elif unit := next((each for each in units if os.path.lexists(host.path(each))), None):
        fix = f"Run sudo systemctl disable --now {os.path.basename(unit)}"
    else:
        return
    yield Finding("fault", f"a login console runs on {device}, and takes its bytes. {fix}.")


def _port(claim: Claim, host: Host) -> Finding:
    what = f"{claim.kind} {claim.what}"
    for address, inode in host.listeners(claim.kind):
        if claim.overlaps(Claim("listen", claim.kind, address)):
            command = host.holder(inode)
            if command and "ledbridge" in map(os.path.basename, command[:3]):
                return Finding("note", f"{what} is in use by a running ledbridge.")
            find = f"sudo ss -lnp --{claim.kind.lower()} 'sport = {address.port}'"
            who = (
                f"by {command[0]}"
                if command
                else f"({find} names the program; it may be the bridge)"
            )
            return Finding("fault", f"{what} is in use {who}. Stop that program, or change listen.")
    return Finding("ok", f"{what} is free")
