"""SK6812 RGBW: a WS2812's pulses, with a fourth, white channel."""

from typing import ClassVar

from ledbridge.outputs.base import WhiteChip
from ledbridge.outputs.ws2812 import Ws2812


class Sk6812(Ws2812, WhiteChip):
    default_order = "grbw"
    relatives: ClassVar[dict[str, str]] = {"rgb": "ws2812"}
