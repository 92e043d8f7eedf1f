import os

import pytest

from tests.system.virtual_pi import strips


@pytest.fixture(autouse=True)
def clean_buses():
    if "VIRTUAL_SPI" in os.environ:
        strips.clear_logs()
