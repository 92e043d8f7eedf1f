"""Whether an SPI output's bus reaches the pins, carries its frame, and keeps its time."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledbridge.config.pins import ALL_SPI, MODULE_SPI2
from ledbridge.doctor import devices
from ledbridge.doctor.boot_config import BootConfig
from ledbridge.doctor.host import Finding, Host
from ledbridge.doctor.pi_models import PiModel
from ledbridge.outputs.base import Chip
from ledbridge.outputs.spi import BUFSIZ_FILE, DEFAULT_BUFSIZ, DMA_LIMIT, SpiChip, read_bufsiz
from ledbridge.outputs.ws2812 import Ws2812

_PI5_FLASH_BUS = 10
_NAMED = "SPI devices are named like /dev/spidev0.0."


class _Place(NamedTuple):
    bus: int
    select: int


def _place(chip: SpiChip, host: Host) -> _Place | None:
    name = os.path.basename(os.path.realpath(host.path(chip.device)))
    match = re.fullmatch(r"spidev(\d+)\.(\d+)", name)
    return _Place(int(match[1]), int(match[2])) if match else None


def _line(place: _Place, pi: PiModel | None) -> str:
    """The line of config.txt that makes this device."""
    if place.bus == 0:
        return "dtparam=spi=on"
    pi5 = "-pi5" if pi and pi.is_pi5 and place.bus > 1 else ""
    return f"dtoverlay=spi{place.bus}-{place.select + 1}cs{pi5}"


def _fit_buses(chip: Chip, pi: PiModel) -> list[int]:
    return pi.dma_buses if isinstance(chip, Ws2812) else list(pi.buses)


def _use_instead(chip: SpiChip, pi: PiModel) -> str:
    return f"Use {' or '.join(f'/dev/spidev{bus}.0' for bus in _fit_buses(chip, pi))}."


def _inside(place: _Place, pi: PiModel) -> str | None:
    """What a bus is, if the model has it but does not bring it out."""
    if pi.is_pi5 and place.bus == _PI5_FLASH_BUS:
        return f"SPI bus {place.bus} is the Pi's boot flash."
    if place.bus == MODULE_SPI2.bus and place.bus not in pi.buses:
        return f"SPI bus {place.bus} is on GPIO 40-42, which this model's header lacks."
    return None


def missing_fix(chip: SpiChip, host: Host) -> str:
    if not (place := _place(chip, host)):
        return _NAMED
    pi = host.pi_model
    if pi and (inside := _inside(place, pi)):
        return f"{inside} {_use_instead(chip, pi)}"
    if not any(
        pins.bus == place.bus and place.select < len(pins.selects)
        for pins in (pi.spi if pi else ALL_SPI)
    ):
        if pi:
            return f"No overlay makes it on a {host.model}. {_use_instead(chip, pi)}"
        return "No overlay makes it on any Pi. Correct device; the usual one is /dev/spidev0.0."
    if host.in_container and not host.outside:
        passing = devices.passing(chip.device)
        if host.exists(f"/sys/class/spidev/{os.path.basename(chip.device)}"):
            return f"The host has it, but it is not passed into the container. {passing}"
        there = _turn_on(place, host)
        return f"SPI is off on the host, or hidden from here. There: {there} Then: {passing}"
    return _turn_on(place, host)


def _turn_on(place: _Place, host: Host) -> str:
    pi = host.pi_model
    if host.model and not pi:
        return f"Turn SPI bus {place.bus} on in the device tree of this {host.model}."
    line = _line(place, pi)
    add = f"Add {line} to {host.boot_file('config.txt')} under [all], and reboot."
    if not pi:
        return f"The model is hidden, so this is for a Pi that has bus {place.bus}. {add}"
    readings = host.boot_readings()
    buses = readings[0].spi_buses() if readings else {}
    own = buses.pop(place.bus, None)
    pins = pi.buses[place.bus]
    wanted = own.gpios if own else {pins.data_in, pins.data_out, pins.clock, pins.selects[0]}
    for number, other in buses.items():
        if shared := wanted & other.gpios:
            spare_select = number == 0 and shared == {pi.buses[0].selects[1]}
            free = "Replace it with dtoverlay=spi0-1cs" if spare_select else "Remove it"
            then = "Then reboot." if own else add
            return f"{other.line} takes GPIO {min(shared)}, which this bus needs. {free}. {then}"
    if not own:
        return add
    if place.select not in own.devices:
        return f"{own.line} in config.txt leaves this device out. Remove that line. {add}"
    return (
        f"config.txt has {own.line}; reboot for it to take effect. If you have, another overlay "
        "may have taken the bus or its pins."
    )


def sharing_fix(chip: Chip, outputs: Iterable[Chip], host: Host) -> str:
    """Where to move a strip that shares its bus."""
    if not (pi := host.pi_model):
        return "Give each a bus of its own; docs/hardware.md lists them."
    taken = {each.bus for each in outputs if isinstance(each, SpiChip)}
    for bus in _fit_buses(chip, pi):
        if bus not in taken:
            line = _line(_Place(bus, 0), pi)
            return f"Move it to another bus, such as /dev/spidev{bus}.0 with {line} in config.txt."
    return f"A {host.model} has no free bus that suits it, so chain the strips as one output."


def findings(chip: SpiChip, host: Host) -> Iterator[Finding]:
    place = _place(chip, host)
    pi = host.pi_model
    inside = _inside(place, pi) if pi and place else None
    if host.exists(chip.device):  # If it does not, `missing_fix` has said why.
        if pi and inside:
            text = f"{chip.device} reaches no strip. {inside} {_use_instead(chip, pi)}"
            yield Finding("fault", text)
        elif not place:
            yield Finding("note", f"cannot check that {chip.device} is an SPI bus. {_NAMED}")
        elif pi and place.bus not in pi.buses:
            yield Finding("note", f"cannot check its pins: bus {place.bus} is not the Pi's own.")
    yield _bufsiz(chip, host)
    if inside or not isinstance(chip, Ws2812):
        return
    if pi and place and place.bus in pi.buses and place.bus not in pi.dma_buses:
        text = f"SPI bus {place.bus} has no DMA on a {host.model}, so pulses will break."
        yield Finding("fault", f"{text} {_use_instead(chip, pi)}")
    if pi and not pi.core_mhz:
        yield Finding("ok", f"the SPI clock of a {host.model} needs no pinning")
    else:
        what = "the core clock" if pi else "the core clock or DMA"
        yield devices.by_config_txt(what, host, lambda pi, boot: _clock(pi, boot, host))


def _clock(pi: PiModel, boot: BootConfig, host: Host) -> Finding:
    if boot.clock_is_pinned():
        return Finding("ok", f"config.txt pins the core clock of this {host.model}")
    return Finding(
        "fault",
        f"the core clock of this {host.model} is not pinned, so an idle Pi turns the strip "
        f"white. Add {pi.pin_clock} to {host.boot_file('config.txt')} under [all], and reboot.",
    )


def _host_bufsiz(host: Host) -> int | None:
    return read_bufsiz(host.path(str(BUFSIZ_FILE)))


def oversize(chip: SpiChip, host: Host) -> str | None:
    """Why a frame does not fit this host's spidev buffer, or the default one if that is hidden."""
    return chip.oversize(_host_bufsiz(host) or DEFAULT_BUFSIZ)


def _bufsiz(chip: SpiChip, host: Host) -> Finding:
    bufsiz = _host_bufsiz(host)
    frame = f"its frame of {chip.frame_bytes()} bytes"
    if bufsiz is None and not chip.splittable and not chip.oversize(DMA_LIMIT):
        by_default = chip.oversize(DEFAULT_BUFSIZ) or f"{frame} fits."
        return Finding("note", f"cannot check spidev's bufsiz. By default, {by_default}")
    if problem := chip.oversize(bufsiz or DEFAULT_BUFSIZ, host.boot_file("cmdline.txt")):
        return Finding("fault", problem)
    return Finding("ok", f"spidev can carry {frame}")
