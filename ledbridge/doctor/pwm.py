"""Whether a PWM output reaches a pin. A chip's number varies, so its `device` link names it."""

import os
import re
from collections.abc import Iterator

from ledbridge.config.pins import HEADER_PWM
from ledbridge.doctor import devices
from ledbridge.doctor.boot_config import BootConfig
from ledbridge.doctor.host import Finding, Host
from ledbridge.doctor.pi_models import PiModel
from ledbridge.outputs.pwm import Pwm, too_few

_CHIPS = "/sys/class/pwm"
_PI5_FAN = "1f0009c000.pwm"
_BUILT_IN = re.compile(r"[0-9a-f]+\.pwm")  # A PCA9685, or PWM by PIO, is named otherwise.


def missing_fix(host: Host) -> str:
    """How to get the header's chip."""
    for chip in sorted(host.path(f"{_CHIPS}/pwmchip0").parent.glob("pwmchip*")):
        if HEADER_PWM.fullmatch(_hardware(f"{_CHIPS}/{chip.name}", host) or ""):
            return f"The header's chip is {_CHIPS}/{chip.name}; set device to that."
    if host.model and not host.pi_model:
        return f"Turn PWM on in this board's device tree, or set device to a chip in {_CHIPS}."
    return (
        f"Add dtoverlay=pwm-2chan to {host.boot_file('config.txt')} under [all], and reboot. "
        "Then run doctor again, as the chips' numbers may change."
    )


def findings(chip: Pwm, host: Host) -> Iterator[Finding]:
    if not host.exists(chip.device):
        return
    count = (host.read(f"{chip.device}/npwm") or "").strip()
    hardware = _hardware(chip.device, host)
    pi = host.pi_model
    if not count.isdecimal():
        yield Finding("fault", f"{chip.device} is no PWM chip. {missing_fix(host)}")
    elif pi and hardware and _BUILT_IN.fullmatch(hardware) and not HEADER_PWM.fullmatch(hardware):
        whose = "the fan's chip" if hardware == _PI5_FAN else "a chip for the Pi's own use"
        text = f"{chip.device} is {whose} ({hardware}), and reaches no pin of the header."
        yield Finding("fault", f"{text} {missing_fix(host)}")
    elif problem := too_few(chip.device, int(count), chip.channels):
        yield Finding("fault", problem)
    elif not hardware:
        yield Finding("note", f"cannot check its pins: {chip.device}/device is hidden.")
    elif _BUILT_IN.fullmatch(hardware):
        yield devices.by_config_txt("its pins", host, lambda pi, boot: _routing(chip, pi, boot))


def _hardware(chip: str, host: Host) -> str | None:
    link = host.path(f"{chip}/device")
    return os.path.basename(os.path.realpath(link)) if os.path.islink(link) else None


def _routing(chip: Pwm, pi: PiModel, boot: BootConfig) -> Finding:
    routes = boot.pwm_routes()
    if not routes:  # A HAT or an overlay of the user's own has turned the chip on.
        text = "cannot check its pins: config.txt has no dtoverlay=pwm or pwm-2chan."
        return Finding("note", f"{text} If the strip is dark, add one.")
    by_channel = {pi.pwm[each.gpio].channel: each for each in routes if each.gpio in pi.pwm}
    for channel in chip.channels:
        if route := by_channel.get(channel):
            if route.func != (func := pi.pwm[route.gpio].func):
                text = f"config.txt names GPIO {route.gpio}, which is PWM only with"
                fix = "Set that on the overlay's line, and reboot."
                return Finding("fault", f"{text} {route.func_key}={func}. {fix}")
            for bus in boot.spi_buses().values():
                if route.gpio in bus.gpios:
                    text = f"{bus.line} takes GPIO {route.gpio} too. Remove it, or move PWM"
                    return Finding("fault", f"{text}; docs/hardware.md has the table.")
        elif stray := [each.gpio for each in routes if each.gpio not in pi.pwm]:
            usable = ", ".join(map(str, pi.pwm))
            text = f"the overlay in config.txt cannot give GPIO {stray[0]} to PWM."
            return Finding("fault", f"{text} Use one of {usable}; docs/hardware.md has the lines.")
        else:
            routed = " and ".join(f"{n} (GPIO {each.gpio})" for n, each in by_channel.items())
            text = f"config.txt routes PWM channels {routed} to pins, but not channel {channel}."
            return Finding("fault", f"{text} Change channels; docs/hardware.md has the table.")
    gpios = " and ".join(str(by_channel[channel].gpio) for channel in chip.channels)
    return Finding("ok", f"config.txt routes it to GPIO {gpios}")
