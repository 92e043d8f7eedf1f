"""What the system tests share."""

import os
import shutil

import pytest

from tests.system.virtual_pi import strips
from tests.waiting import until_equal

on_the_pi = pytest.mark.skipif(
    "VIRTUAL_SPI" not in os.environ,
    reason="needs the virtual Pi, which takes Linux, root, gcc and iproute2",
)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def one_strip(source, pixels, chip="ws2801", keys=""):
    return f"""
        inputs:
          source: {{{source}}}
        outputs:
          strip: {{type: {chip}, device: /dev/spidev0.0, pixels: {pixels}, {keys}}}
        routes:
          - {{input: source, output: strip}}
    """


def showing(device="spidev0.0", model=strips.ws2801):
    log = strips.transfers(device)
    return model(log[-1]) if log else None


def expect(pixels, device="spidev0.0", model=strips.ws2801):
    until_equal(lambda: showing(device, model), pixels)


def gpio_chip():
    """The environment that gives a command the stand-in GPIO chip."""
    return {"LD_PRELOAD": f"{os.environ['VIRTUAL_SPI']}/gpio_chip.so {os.environ['LD_PRELOAD']}"}


def switched():
    path = strips.log_path("spidev0.0").with_name("spidev-gpio")
    rows = map(str.split, path.read_text().splitlines() if path.exists() else [])
    return [(float(at), f"{word} {number}") for at, word, number in rows]
