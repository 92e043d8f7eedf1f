import os
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def clean_buses():
    if "VIRTUAL_SPI" in os.environ:
        for leftover in Path(os.environ["VIRTUAL_SPI"]).glob("spidev*"):
            leftover.unlink()
