"""The models of the Raspberry Pi, and what their config.txt means for strips."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class PiModel(NamedTuple):
    pattern: str
    # These conditional sections of config.txt apply to the model.
    sections: tuple[str, ...]
    # These are the idle and the busy core clock. With None, the SPI clock does not follow it.
    core_mhz: tuple[int, int] | None = None
    dma_buses: tuple[int, ...] = (0,)
    # With Bluetooth, the header has the mini UART, so enable_uart holds the core clock steady.
    bluetooth: bool = True

    @property
    def is_pi5(self) -> bool:
        return "pi5" in self.sections

    @property
    def pin_clock(self) -> str:
        return "core_freq=250" if self.core_mhz == _PI3 else "core_freq=500 and core_freq_min=500"


_PI3, _PI4 = (250, 400), (200, 500)
_PI5_BUSES = (0, 1, 2, 3, 5)
_PI4_4K_MHZ = 550
_MODELS = (
    PiModel("500", ("pi5", "pi500"), None, _PI5_BUSES),
    PiModel("Compute Module 5", ("pi5", "cm5"), None, _PI5_BUSES),
    PiModel("5", ("pi5",), None, _PI5_BUSES),
    PiModel("400", ("pi4", "pi400"), _PI4),
    PiModel("Compute Module 4", ("pi4", "cm4"), _PI4, bluetooth=False),
    PiModel("4", ("pi4",), _PI4),
    PiModel("3 Model . Plus", ("pi3", "pi3+"), _PI3),
    PiModel("3", ("pi3",), _PI3),
    PiModel("Compute Module 3", ("pi3",), _PI3, bluetooth=False),
    PiModel("Zero 2", ("pi0", "pi0w", "pi02"), _PI3),
    PiModel("Zero W", ("pi0", "pi0w"), _PI3),
    PiModel("Zero", ("pi0",), _PI3, bluetooth=False),
    PiModel("2", ("pi2",)),
    PiModel("Model|Compute Module Rev", ("pi1",)),
)
# These give the PWM channel of each GPIO.
_PI5_CHANNELS = {"12": 0, "13": 1, "14": 2, "15": 3, "18": 2, "19": 3}
_CHANNELS = {"12": 0, "13": 1, "18": 0, "19": 1}
_PWM_PINS = {"pwm": {"pin": "18"}, "pwm-2chan": {"pin": "18", "pin2": "19"}}


def model_of(model: str) -> PiModel | None:
    for known in _MODELS:
        if re.match(rf"Raspberry Pi ({known.pattern})(?!\d)", model):
            return known
    return None


class BootConfig:
    """What config.txt sets for one model of Pi. Each dtparam is a setting of its own."""

    def __init__(self, lines: Iterable[str], pi: PiModel | None) -> None:
        self.settings: dict[str, str] = {}
        self.overlays: dict[str, dict[str, str]] = {}
        self._pi = pi
        sections, applies = {"all", *(pi.sections if pi else ())}, True
        for line in lines:
            key, _, value = (part.strip() for part in line.partition("="))
            if line.startswith("["):
                applies = line.strip("[]").lower() in sections
            elif applies and key == "dtoverlay":
                name, _, parameters = value.partition(",")
                self.overlays[name] = _pairs(parameters.split(","))
            elif applies:
                self.settings |= _pairs(value.split(",") if key == "dtparam" else [line])

    def clock_is_pinned(self) -> bool:
        pi, settings = self._pi, self.settings
        if not (pi and pi.core_mhz):
            return True
        if "1" in (settings.get("force_turbo"), settings.get("core_freq_fixed")):
            return True
        moved = self.overlays.keys() & {
            "disable-bt",
            "miniuart-bt",
            "pi3-disable-bt",
            "pi3-miniuart-bt",
        }
        if settings.get("enable_uart") == "1" and pi.bluetooth and not moved:
            return True
        idle, busy = pi.core_mhz
        if pi.core_mhz == _PI4 and settings.get("hdmi_enable_4kp60") == "1":
            busy = _PI4_4K_MHZ
        return self._mhz("_min", idle) >= self._mhz("", busy)

    def _mhz(self, suffix: str, default: int) -> int:
        settings = self.settings
        given = settings.get(f"core_freq{suffix}") or settings.get(f"gpu_freq{suffix}", "")
        return int(given) if given.isdecimal() else default

    def pwm_pins(self) -> dict[int, str]:
        """The GPIO that each PWM channel is routed to."""
        channels = _PI5_CHANNELS if self._pi and self._pi.is_pi5 else _CHANNELS
        pins = (
            self.overlays[name].get(key, usual)
            for name in _PWM_PINS.keys() & self.overlays.keys()
            for key, usual in _PWM_PINS[name].items()
        )
        return {channels[pin]: pin for pin in pins if pin in channels}


def _pairs(entries: list[str]) -> dict[str, str]:
    parts = (entry.partition("=") for entry in entries)
    return {key.strip(): value.strip() or "on" for key, _, value in parts}
