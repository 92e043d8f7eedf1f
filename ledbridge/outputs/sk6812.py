"""SK6812 RGBW: a WS2812's pulses, with a fourth, white channel."""

from pydantic import Field

from ledbridge.outputs.ws2812 import Ws2812
from ledbridge.pixels.router import White


class Sk6812(Ws2812):
    default_order = "grbw"

    white: White = Field("subtract", description="How an RGB input lights the white channel")

    @property
    def white_from_rgb(self) -> White:
        return self.white
