"""Device files, and the boot settings behind them. What cannot be seen is said, never guessed."""

import os
import re
import stat
from collections.abc import Callable, Iterator
from typing import Literal

from ledbridge.doctor.boot_config import BootConfig
from ledbridge.doctor.host import HOT_PLUG, Finding, Host
from ledbridge.doctor.pi_models import PiModel
from ledbridge.ground.errors import HostError
from ledbridge.ground.values import STATE_FOLDER
from ledbridge.strips import gpio

_FULL_DOCTOR = " For that, run docker compose run --rm doctor."
_PI5_HEADERS = "/dev/gpiochip4", "/dev/gpiochip15"  # Some kernels number the header's chip last.


def access(path: str, host: Host, missing: str) -> Finding:
    """Whether the bridge can open a device. `missing` is the fix if it is not there."""
    if not host.exists(path):
        return Finding("fault", f"{path} does not exist. {missing}")
    passed = host.passed_in()
    if passed is not None and not any(f"{path}/".startswith(f"{each}/") for each in passed):
        return Finding("fault", f"{path} is not passed into the container. {passing(path)}")
    if path.startswith("/sys/") and host.is_read_only(path):  # A device file would not mind.
        return Finding("fault", f"{path} is read-only here. {passing(path)}")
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


def passing(path: str) -> str:
    """How to pass a device into the bridge's container."""
    if path.startswith("/sys/"):
        return "Docker mounts /sys read-only, so run the bridge under systemd."
    if path.startswith(HOT_PLUG):
        return (
            f'Add volumes: ["/dev:{HOT_PLUG[:-1]}:ro"] and device_cgroup_rules to '
            "compose.override.yaml, as docs/install.md shows."
        )
    return f'Add devices: ["{path}"] to compose.yaml, and run docker compose up -d.'


def serial_fix(path: str, host: Host) -> str:
    mounted = host.outside or (path.startswith(HOT_PLUG) and host.exists(HOT_PLUG))
    if host.in_container and not mounted:
        return f"It is not passed into the container. {passing(path)}"
    return "Plug it in; a Pi's own UART needs enable_uart=1 in config.txt, and ttyGS0 gadget mode."


def by_config_txt(
    what: str, host: Host, judge: Callable[[PiModel, BootConfig], Finding]
) -> Finding:
    """What `judge` makes of config.txt, or why `what` cannot be checked."""
    pi = host.pi_model
    found = [judge(pi, boot) for boot in host.boot_readings()] if pi else []
    if len({each.level for each in found}) == 1:
        return found[0]
    if found:
        why = "config.txt sets that under a filter that only a boot decides. Put it under [all]"
    elif pi:
        why = f"{host.boot_file('config.txt')} is hidden"
    else:
        why = f"{host.model} is no Pi that is known here" if host.model else "the model is hidden"
    elsewhere = _FULL_DOCTOR if host.in_container and not host.outside else ""
    return Finding("note", f"cannot check {what}: {why}.{elsewhere}")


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
    folder = os.path.dirname(path)
    if (
        os.path.isdir(host.path(folder))
        and host.may_write(folder)
        and not host.is_read_only(folder)
    ):
        return Finding("ok", f"this user may write to {folder}")
    if folder == STATE_FOLDER:
        text = f"cannot check {folder} from here. The systemd unit and the Compose files provide it"
        return Finding("note", f"{text}; without them, create it for the bridge's user.")
    fix = f"Create it, or under systemd or Compose use {STATE_FOLDER}/state.json"
    return Finding("note", f"{folder} cannot be written, so controls end at a restart. {fix}.")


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
