"""A Pi's config.txt, read as the firmware reads it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledbridge.doctor.pi_models import PiModel

_PI4_4K_MHZ = 550
_TRUE = {"on", "yes", "y", "true", "okay", "1"}
_MOVES_BLUETOOTH = {"disable-bt", "miniuart-bt", "pi3-disable-bt", "pi3-miniuart-bt"}
_PWM_DEFAULT_PINS = {"pwm": {"": 18}, "pwm-2chan": {"": 18, "2": 19}}
_PWM_DEFAULT_FUNC = 2


class Overlay(NamedTuple):
    name: str
    parameters: dict[str, str]

    def number(self, key: str, default: int) -> int:
        given = self.parameters.get(key, "")
        return int(given) if re.fullmatch(r"[0-9]{1,4}", given) else default


class EnabledBus(NamedTuple):
    line: str  # This is the line that turns the bus on.
    devices: frozenset[int]  # These chip selects get a device file.
    gpios: frozenset[int]


class PwmRoute(NamedTuple):
    gpio: int
    func: int
    func_key: str


class BootConfig:
    """What config.txt sets for one model of Pi.

    Some filters, such as [gpio4=1], are decided at boot. `hidden_filters_hold` is taken for them.
    """

    def __init__(self, lines: Iterable[str], pi: PiModel, hidden_filters_hold: bool) -> None:
        self._pi = pi
        self._settings: dict[str, str] = {}
        self._parameters: dict[str, str] = {}
        self._overlays: list[Overlay] = []
        for line in _applying(lines, pi, hidden_filters_hold):
            key, _, value = (part.strip() for part in line.partition("="))
            if key in ("dtoverlay", "device_tree_overlay"):
                name, *parameters = re.split("[,:]", value)
                self._overlays.append(Overlay(name.strip(), {}))
                self._set_parameters(parameters)
            elif key in ("dtparam", "device_tree_param"):
                self._set_parameters(value.split(","))
            else:
                self._settings[key] = value

    def _set_parameters(self, entries: list[str]) -> None:
        """A parameter goes to the last overlay if that has it, and else to the base tree.

        No name that is read here belongs to both, so each is given to both.
        """
        for entry in entries:
            key, _, value = (part.strip() for part in entry.partition("="))
            self._parameters[key] = value or "on"
            if self._overlays:
                self._overlays[-1].parameters[key] = value or "on"

    def clock_is_pinned(self) -> bool:
        pi = self._pi
        settings = self._settings
        if not pi.core_mhz:
            return True
        if "1" in (settings.get("force_turbo"), settings.get("core_freq_fixed")):
            return True
        moved = any(overlay.name in _MOVES_BLUETOOTH for overlay in self._overlays)
        if settings.get("enable_uart") == "1" and pi.bluetooth and not moved:
            return True
        idle, busy = pi.core_mhz
        if "pi4" in pi.sections and settings.get("hdmi_enable_4kp60") == "1":
            busy = _PI4_4K_MHZ
        return self._mhz("_min", idle) >= self._mhz("", busy)

    def _mhz(self, suffix: str, default: int) -> int:
        settings = self._settings
        given = settings.get(f"core_freq{suffix}") or settings.get(f"gpu_freq{suffix}", "")
        return int(given) if re.fullmatch(r"[0-9]{1,4}", given) else default

    def spi_buses(self) -> dict[int, EnabledBus]:
        """The buses that are turned on. An overlay that the model lacks does nothing."""
        found = {}
        if self._parameters.get("spi") in _TRUE:
            found[0] = self._bus("dtparam=spi=on", 0, 2, Overlay("", {}))
        for overlay in self._overlays:
            name = "spi0-2cs" if overlay.name == "spi0-cs" else overlay.name
            if self._pi.is_pi5:  # Its firmware takes the -pi5 overlay for the plain name too.
                name = name.removesuffix("-pi5")
            if match := re.fullmatch(r"spi([0-9])-([0-9])cs", name):
                bus, selects = map(int, match.groups())
                if bus in self._pi.buses and selects <= len(self._pi.buses[bus].selects):
                    found[bus] = self._bus(f"dtoverlay={overlay.name}", bus, selects, overlay)
        return found

    def _bus(self, line: str, bus: int, selects: int, overlay: Overlay) -> EnabledBus:
        pins = self._pi.buses[bus]
        gpios = {pins.data_in, pins.data_out, pins.clock}
        gpios |= {overlay.number(f"cs{each}_pin", pins.selects[each]) for each in range(selects)}
        devices = (
            each
            for each in range(max(selects, 1))  # spi0-0cs takes no pin, but keeps spidev0.0.
            if overlay.parameters.get(f"cs{each}_spidev", "on") in _TRUE
        )
        return EnabledBus(line, frozenset(devices), frozenset(gpios))

    def pwm_routes(self) -> list[PwmRoute]:
        """The pins that are asked for. The overlays all write one node, so the last one counts."""
        for overlay in reversed(self._overlays):
            if overlay.name in _PWM_DEFAULT_PINS:
                return [
                    PwmRoute(
                        overlay.number(f"pin{suffix}", usual),
                        overlay.number(f"func{suffix}", _PWM_DEFAULT_FUNC),
                        f"func{suffix}",
                    )
                    for suffix, usual in _PWM_DEFAULT_PINS[overlay.name].items()
                ]
        return []


def _applying(lines: Iterable[str], pi: PiModel, hidden_filters_hold: bool) -> Iterator[str]:
    """A filter replaces the last of its kind, and holds together with those of other kinds."""
    filters: dict[str, bool] = {}
    for line in lines:
        if line.startswith("["):
            name = line.strip("[]").lower()
            if name == "all":
                filters = {}
            elif name == "none":
                filters["none"] = False
            elif re.fullmatch(r"(pi|cm)\d\S*", name):
                filters["model"] = name in pi.sections
            else:
                filters["hidden"] = hidden_filters_hold
        elif all(filters.values()):
            yield line
