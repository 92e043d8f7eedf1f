"""The GPIOs of a Raspberry Pi that a config's devices take, and that a relay must keep off.

A config does not name its Pi or its overlays, so these are the usual pins of every model.
"""

import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class SpiPins(NamedTuple):
    bus: int
    data_in: int
    data_out: int
    clock: int
    selects: tuple[int, ...]
    where: str = ""


_PI4 = " on a Pi 4"
_PI5 = " on a Pi 5"
SPI0 = SpiPins(0, 9, 10, 11, (8, 7))
SPI1 = SpiPins(1, 19, 20, 21, (18, 17, 16))
MODULE_SPI2 = SpiPins(2, 40, 41, 42, (43, 44, 45), " on a Compute Module")
PI4_SPI = (
    SpiPins(3, 1, 2, 3, (0, 24), _PI4),
    SpiPins(4, 5, 6, 7, (4, 25), _PI4),
    SpiPins(5, 13, 14, 15, (12, 26)),
    SpiPins(6, 19, 20, 21, (18, 27), _PI4),
)
PI5_SPI = (
    SpiPins(2, 1, 2, 3, (0, 24), _PI5),
    SpiPins(3, 5, 6, 7, (4, 25), _PI5),
    SpiPins(5, 13, 14, 15, (12, 26)),
)
ALL_SPI = (SPI0, SPI1, MODULE_SPI2, *PI4_SPI, *PI5_SPI)
# This is Linux's name for the header's PWM hardware: that of a Pi 5, or of any earlier model.
HEADER_PWM = re.compile(r"(?:1f00098000|[0-9a-f]+20c000)\.pwm")
# An overlay routes each channel to one of its two GPIOs. Only a Pi 5 has channels 2 and 3.
_PWM = {0: (12, 18), 1: (13, 19), 2: (14, 18), 3: (15, 19)}
# These are the transmit pins of each port, and the next GPIO receives.
_SERIAL = {
    "serial0": {14: ""},
    "ttyS0": {14: ""},
    "ttyAMA0": {14: ""},
    "ttyAMA1": {0: ""},
    "ttyAMA2": {0: _PI4, 4: _PI5},
    "ttyAMA3": {4: _PI4, 8: _PI5},
    "ttyAMA4": {8: _PI4, 12: _PI5},
    "ttyAMA5": {12: _PI4},
}
_GPIO_AT_PIN = {
    3: 2, 5: 3, 7: 4, 8: 14, 10: 15, 11: 17, 12: 18, 13: 27, 15: 22, 16: 23,
    18: 24, 19: 10, 21: 9, 22: 25, 23: 11, 24: 8, 26: 7, 27: 0, 28: 1, 29: 5,
    31: 6, 32: 12, 33: 13, 35: 19, 36: 16, 37: 26, 38: 20, 40: 21,
}  # fmt: skip
_PIN_OF_GPIO = {gpio: pin for pin, gpio in _GPIO_AT_PIN.items()}
_HEADER_PINS = 40
_SUGGESTED = 17, 27, 22, 23  # No bus takes GPIO22 or GPIO23, so one of these is always free.


def _spi_roles(bus: int, select: int) -> Iterator[tuple[int, str]]:
    for pins in ALL_SPI:
        if pins.bus == bus:
            yield pins.data_in, f"SPI{bus}'s data input{pins.where}"
            yield pins.data_out, f"SPI{bus}'s data output{pins.where}"
            yield pins.clock, f"SPI{bus}'s clock{pins.where}"
            # dtparam=spi=on takes both of SPI0's selects. Other overlays take as many as they name.
            for gpio in pins.selects if bus == 0 else pins.selects[: select + 1]:
                yield gpio, f"a chip select of SPI{bus}{pins.where}"


def _roles(path: str) -> Iterator[tuple[int, str]]:
    """Each GPIO that a device file takes, and what for."""
    name = os.path.basename(path)
    if spi := re.fullmatch(r"spidev(\d)\.(\d)", name):
        yield from _spi_roles(int(spi[1]), int(spi[2]))
    # On another machine, the header's chip is taken to have one of its two usual numbers.
    is_header = HEADER_PWM.search(path) or re.search(r"/pwmchip[02]/", path)
    if is_header and (pwm := re.fullmatch(r"pwm(\d)", name)):
        for gpio in _PWM.get(int(pwm[1]), ()):
            yield gpio, f"one of the two pins for PWM channel {pwm[1]}"
    for gpio, where in _SERIAL.get(name, {}).items():
        yield gpio, f"the transmit pin of the serial port {name}{where}"
        yield gpio + 1, f"the receive pin of the serial port {name}{where}"


def pins_in_use(devices: Iterable[tuple[str, str]]) -> dict[int, str]:
    """What each GPIO is taken for, in words. `devices` pairs each block with its device file."""
    used: dict[int, str] = {}
    for user, path in devices:
        for gpio, role in (*_roles(path), *_roles(os.path.realpath(path))):
            used.setdefault(gpio, f"{role}, which {user} uses")
    return used


def relay_warning(line: str, used: dict[int, str]) -> str | None:
    if not (match := re.fullmatch(r"GPIO(\d{1,5})", line)):
        return None
    number = int(match[1])
    if number in used:
        problem = f"is {used[number]}"
    elif number not in _PIN_OF_GPIO and number <= _HEADER_PINS:
        problem = "is not on a Pi's header"
    else:
        return None
    free = next(gpio for gpio in _SUGGESTED if gpio not in used)
    text = (
        f"its relay's line {line} {problem}; use a free one, such as GPIO{free} on pin "
        f"{_PIN_OF_GPIO[free]}"
    )
    if number in _GPIO_AT_PIN:
        text += f". line counts GPIOs, not header pins: pin {number} is GPIO{_GPIO_AT_PIN[number]}"
    return text
