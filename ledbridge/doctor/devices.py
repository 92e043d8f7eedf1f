"""Device files, and the boot settings behind them. What cannot be seen is said, never guessed."""

import os
import re
import stat
from collections.abc import Iterator
from typing import Literal

from ledbridge.controls.state import STATE_FOLDER
from ledbridge.doctor.host import HOT_PLUG, Finding, Host
from ledbridge.ground.errors import HostError
from ledbridge.outputs.pwm import Pwm, too_few
from ledbridge.outputs.spi import BUFSIZ_FILE, DEFAULT_BUFSIZ, DMA_LIMIT, SpiChip, read_bufsiz
from ledbridge.outputs.ws2812 import Ws2812
from ledbridge.strips import gpio

_FULL_DOCTOR = " For that, run docker compose run --rm doctor."
_PI_PWM_COUNTS = "2", "4"  # A Pi's own PWM chip has two channels, or four on a Pi 5.
_PI5_HEADERS = "/dev/gpiochip4", "/dev/gpiochip15"  # Some kernels number the header's chip last.


def access(path: str, host: Host, missing: str) -> Finding:
    """Whether the bridge can open a device. `missing` is the fix if it is not there."""
    if not host.exists(path):
        return Finding("fault", f"{path} does not exist. {missing}")
    passed = host.passed_in()
    if passed is not None and not any(f"{path}/".startswith(f"{each}/") for each in passed):
        return Finding("fault", f"{path} is not passed into the container. {_passing(path)}")
    if host.may_write(path):
        return Finding("ok", f"{path} is there, and this user may write to it")
    found = host.path(path).stat()
    if not found.st_mode & stat.S_IWGRP:
        group = _usual_group(path)
        command = f"sudo chgrp {group} {path} && sudo chmod g+rw {path}"
        fix = f"On the host, run {command}, and join the group {group}."
    elif host.in_container:
        fix = f'Add group_add: ["{found.st_gid}"] to compose.yaml.'
    else:
        group = host.group_name(found.st_gid) or str(found.st_gid)
        fix = f"Run sudo usermod -aG {group} $USER, and log in again."
    return Finding("fault", f"this user may not write to {path}. {fix}")


def _usual_group(path: str) -> str:
    if "spidev" in path:
        return "spi"
    if "pwm" in path:
        return "gpio"
    return "dialout"


def _passing(path: str) -> str:
    """How to pass a device into the bridge's container."""
    if path.startswith("/sys/"):
        return "Docker mounts /sys read-only, so run the bridge under systemd."
    if path.startswith(HOT_PLUG):
        return (
            f'Add volumes: ["/dev:{HOT_PLUG[:-1]}:ro"] and device_cgroup_rules to '
            "compose.override.yaml, as docs/install.md shows."
        )
    return f'Add devices: ["{path}"] to compose.yaml, and run docker compose up -d.'


def spi_fix(chip: SpiChip, host: Host) -> str:
    if chip.bus is None:
        return "SPI devices are named like /dev/spidev0.0."
    pi5 = "-pi5" if host.pi_model and host.pi_model.is_pi5 and chip.bus > 1 else ""
    line = f"dtoverlay=spi{chip.bus}-1cs{pi5}" if chip.bus else "dtparam=spi=on"
    turn_on = f"Add {line} to {host.boot_file('config.txt')} under [all], and reboot."
    if host.in_container and not host.outside:
        passing = _passing(chip.device)
        if host.exists(f"/sys/class/spidev/{os.path.basename(chip.device)}"):
            return f"The host has it, but it is not passed into the container. {passing}"
        return f"SPI is off on the host, or hidden from here. There: {turn_on} Then: {passing}"
    boot = host.boot_config() if chip.bus == 0 else None
    if boot and boot.settings.get("spi") == "on":
        return f"config.txt has {line}; reboot for it to take effect."
    return f"SPI bus {chip.bus} is off. {turn_on}"


def serial_fix(path: str, host: Host) -> str:
    mounted = host.outside or (path.startswith(HOT_PLUG) and host.exists(HOT_PLUG))
    if host.in_container and not mounted:
        return f"It is not passed into the container. {_passing(path)}"
    return "Plug it in; a Pi's own UART needs enable_uart=1 in config.txt, and ttyGS0 gadget mode."


def spi(chip: SpiChip, host: Host) -> Iterator[Finding]:
    yield _bufsiz(chip, host)
    if isinstance(chip, Ws2812):
        yield from _timing(chip, host)


def pwm(chip: Pwm, host: Host) -> Iterator[Finding]:
    count = (host.read(f"{chip.device}/npwm") or "").strip()
    if count.isdecimal() and (problem := too_few(chip.device, int(count), chip.channels)):
        yield Finding("fault", problem)
        return
    boot = host.boot_config()
    pins = boot.pwm_pins() if boot else {}
    if boot and pins and count in _PI_PWM_COUNTS:
        routed = " and ".join(f"{each} (GPIO {pin})" for each, pin in sorted(pins.items()))
        if dark := [each for each in chip.channels if each not in pins]:
            text = f"config.txt routes PWM channels {routed} to pins, but not channel {dark[0]}."
            yield Finding("fault", f"{text} Change channels; docs/hardware.md has the table.")
        spi1 = [name for name in boot.overlays if name.startswith("spi1-")]
        if spi1 and {"18", "19"} & {pins.get(each) for each in chip.channels}:
            text = f"dtoverlay={spi1[0]} takes GPIO 18 and 19 too. Move PWM to GPIO 12 and 13."
            yield Finding("fault", text)


def relay_line(line: str, host: Host) -> Finding:
    """Whether a relay's line is free. It is only looked at, as taking it could switch the relay."""
    if host.outside:  # The doctor's container may see the chip, but not open it.
        return _relay_chip(line, host)
    try:
        path, offset = gpio.find(line)
        with gpio.library().Chip(path) as chip:
            info = chip.get_line_info(offset)
    except (HostError, OSError) as error:
        return Finding("fault", str(error))
    if info.used:
        return Finding("fault", f"{line} is in use by {info.consumer}. Free it, or change line.")
    return Finding("ok", f"{line} is line {offset} of {path}, and it is free")


def _relay_chip(line: str, host: Host) -> Finding:
    """Whether the bridge gets the chip that has this line, as far as can be seen from outside."""
    chips = host.gpio_chips()
    if not chips:
        return Finding("fault", "there is no /dev/gpiochip*. This machine has no GPIO.")
    named = [path for path, lines in chips.items() if lines and line in lines]
    possible = named or [path for path, lines in chips.items() if lines is None]
    if not possible:
        return Finding("fault", f"no GPIO chip here has a line {line}. gpioinfo lists the names.")
    passed = host.passed_in() or []
    likely = possible[0]
    if not named and possible[-1] in _PI5_HEADERS:
        likely = possible[-1]
    if likely not in passed:
        likely = next((path for path in possible if path in passed), likely)
    found = access(likely, host, "It is a link to nothing.")
    if named or len(possible) == 1:
        return found
    doubt = f"Its lines' names are hidden, so check with gpioinfo that {line} is on that chip."
    level: Literal["note", "fault"] = "fault" if found.level == "fault" else "note"
    return Finding(level, f"{found.text.removesuffix('.')}. {doubt}")


def state_folder(path: str, host: Host) -> Finding:
    """Whether the state file can be written.

    This is never a fault, as the bridge runs without the file, and perhaps as another user.
    """
    if (folder := os.path.dirname(path)) == STATE_FOLDER:
        return Finding("ok", f"the systemd unit and the Compose files provide {folder}")
    if host.exists(folder) and host.may_write(folder):
        return Finding("ok", f"this user may write to {folder}")
    fix = f"Create it, or under systemd or Compose use {STATE_FOLDER}/state.json"
    return Finding("note", f"{folder} cannot be written, so controls end at a restart. {fix}.")


def _host_bufsiz(host: Host) -> int | None:
    return read_bufsiz(host.path(str(BUFSIZ_FILE)))


def oversize(chip: SpiChip, host: Host) -> str | None:
    """Why a frame does not fit this host's spidev buffer, or the default one if that is hidden."""
    return chip.oversize(_host_bufsiz(host) or DEFAULT_BUFSIZ)


def _bufsiz(chip: SpiChip, host: Host) -> Finding:
    bufsiz = _host_bufsiz(host)
    if bufsiz is None and not chip.oversize(DMA_LIMIT):
        if problem := chip.oversize(DEFAULT_BUFSIZ):
            return Finding("note", f"cannot check spidev's bufsiz. By default, {problem}")
    elif problem := chip.oversize(bufsiz or DEFAULT_BUFSIZ, host.boot_file("cmdline.txt")):
        return Finding("fault", problem)
    return Finding("ok", f"spidev can carry its frame of {chip.frame_bytes()} bytes")


def _timing(chip: Ws2812, host: Host) -> Iterator[Finding]:
    pi, boot = host.pi_model, host.boot_config()
    elsewhere = _FULL_DOCTOR if host.in_container and not host.outside else ""
    if pi is None:
        why = f"{host.model} is no Pi that is known here" if host.model else "the model is hidden"
        yield Finding("note", f"cannot check the core clock or DMA: {why}.{elsewhere}")
        return
    if chip.bus is not None and chip.bus not in pi.dma_buses:
        fit = " or ".join(f"/dev/spidev{bus}.0" for bus in pi.dma_buses)
        text = f"SPI bus {chip.bus} has no DMA on a {host.model}, so pulses will break. Use {fit}."
        yield Finding("fault", text)
    config_txt = host.boot_file("config.txt")
    if pi.core_mhz and boot is None:
        yield Finding("note", f"cannot check the core clock: {config_txt} is hidden.{elsewhere}")
    elif boot is None or boot.clock_is_pinned():
        yield Finding("ok", f"the SPI clock of this {host.model} is steady")
    else:
        yield Finding(
            "fault",
            f"the core clock of this {host.model} is not pinned, so an idle Pi turns the strip "
            f"white. Add {pi.pin_clock} to {config_txt} under [all], and reboot.",
        )


def console(device: str, host: Host) -> Iterator[Finding]:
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
