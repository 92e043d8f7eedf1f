"""The models of the Raspberry Pi, and what each brings out to its pins."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ledbridge.config import pins


class PwmPin(NamedTuple):
    channel: int
    func: int  # The overlay's `func` must have this value, or the pin does something else.


# These follow the overlays' README. A Pi 5 takes the same values, and has no `func` that gives
# GPIO 14 or 15 to PWM (legacy_fsel_map in Linux's pinctrl-rp1.c).
_PWM = {12: PwmPin(0, 4), 13: PwmPin(1, 4), 18: PwmPin(0, 2), 19: PwmPin(1, 2)}
_PI5_PWM = _PWM | {18: PwmPin(2, 2), 19: PwmPin(3, 2)}
_MODULE_PWM = _PWM | {
    40: PwmPin(0, 4),
    41: PwmPin(1, 4),
    45: PwmPin(1, 4),
    52: PwmPin(0, 5),
    53: PwmPin(1, 5),
}


class PiModel(NamedTuple):
    pattern: str
    # These conditional sections of config.txt apply to the model.
    sections: tuple[str, ...]
    # These are the idle and the busy core clock. With None, the SPI clock does not follow it.
    core_mhz: tuple[int, int] | None = None
    spi: tuple[pins.SpiPins, ...] = (pins.SPI0, pins.SPI1)
    pwm: Mapping[int, PwmPin] = _PWM
    # With Bluetooth, the header has the mini UART, so enable_uart holds the core clock steady.
    bluetooth: bool = True

    @property
    def is_pi5(self) -> bool:
        return "pi5" in self.sections

    @property
    def buses(self) -> dict[int, pins.SpiPins]:
        """The SPI buses that reach its pins, by number."""
        return {each.bus: each for each in self.spi}

    @property
    def dma_buses(self) -> list[int]:
        return list(self.buses) if self.is_pi5 else [0]

    @property
    def pin_clock(self) -> str:
        return "core_freq=250" if self.core_mhz == _PI3 else "core_freq=500 and core_freq_min=500"


_PI3 = (250, 400)
_PI4 = (200, 500)
_PI4_SPI = (pins.SPI0, pins.SPI1, *pins.PI4_SPI)
_PI5_SPI = (pins.SPI0, pins.SPI1, *pins.PI5_SPI)
_MODULE_SPI = (pins.SPI0, pins.SPI1, pins.MODULE_SPI2)
_MODELS = (
    PiModel("500", ("pi5", "pi500"), None, _PI5_SPI, _PI5_PWM),
    PiModel("Compute Module 5", ("pi5", "cm5"), None, _PI5_SPI, _PI5_PWM),
    PiModel("5", ("pi5",), None, _PI5_SPI, _PI5_PWM),
    PiModel("400", ("pi4", "pi400"), _PI4, _PI4_SPI),
    PiModel(
        "Compute Module 4S", ("pi4", "cm4s"), _PI4, (*_MODULE_SPI, *pins.PI4_SPI), bluetooth=False
    ),
    PiModel("Compute Module 4", ("pi4", "cm4"), _PI4, _PI4_SPI, bluetooth=False),
    PiModel("4", ("pi4",), _PI4, _PI4_SPI),
    PiModel("3 Model . Plus", ("pi3", "pi3+"), _PI3),
    PiModel("3", ("pi3",), _PI3),
    PiModel(
        "Compute Module 3 Plus",
        ("pi3", "pi3+", "cm3+"),
        _PI3,
        _MODULE_SPI,
        _MODULE_PWM,
        bluetooth=False,
    ),
    PiModel("Compute Module 3", ("pi3", "cm3"), _PI3, _MODULE_SPI, _MODULE_PWM, bluetooth=False),
    PiModel("Zero 2", ("pi0", "pi0w", "pi02"), _PI3),
    PiModel("Zero W", ("pi0", "pi0w"), _PI3),
    PiModel("Zero", ("pi0",), _PI3, bluetooth=False),
    PiModel("2", ("pi2",)),
    PiModel("Compute Module Rev", ("pi1", "cm1"), None, _MODULE_SPI, _MODULE_PWM),
    PiModel("Model . Plus", ("pi1",)),
    PiModel("Model", ("pi1",), None, (pins.SPI0,), {18: _PWM[18]}),  # Its header has 26 pins.
)


def model_of(model: str) -> PiModel | None:
    for known in _MODELS:
        if re.match(rf"Raspberry Pi ({known.pattern})(?!\d)", model):
            return known
    return None
