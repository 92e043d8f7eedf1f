"""The one public module: all that an input or an output needs. See docs/plugins.md."""

from ledbridge.ground.errors import Drop, HostError, SettingError
from ledbridge.inputs.base import Input, InputSettings
from ledbridge.inputs.datagram import DatagramInput, DatagramSettings
from ledbridge.outputs.base import Chip, Device
from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.canvas import Draft, Pixels

__all__ = [
    "Chip",
    "DatagramInput",
    "DatagramSettings",
    "Device",
    "Draft",
    "Drop",
    "HostError",
    "Input",
    "InputSettings",
    "Pixels",
    "SettingError",
    "SpiChip",
]
