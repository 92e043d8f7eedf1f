"""WS2811: a WS2812's pulses at 800 kHz, or wider ones in the 400 kHz mode of older strings."""

from typing import Literal

from pydantic import Field

from ledbridge.outputs.ws2812 import Ws2812


class Ws2811(Ws2812):
    default_order = "rgb"

    khz: Literal[800, 400] = Field(800, description="The chip's data rate")

    @property
    def hz(self) -> int:
        return self.spi_hz or (1_600_000 if self.khz == 400 else self.default_hz)

    @property
    def readable_hz(self) -> tuple[int, int]:
        """At 400 kHz a 0 is high for at most 650 ns, and a 1 for at least 1050 ns."""
        return (1_540_000, 1_900_000) if self.khz == 400 else super().readable_hz
