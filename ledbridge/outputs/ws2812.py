"""WS2812: no clock wire, so MOSI draws each pulse with four SPI bits: 1000 is 0, and 1100 is 1.

With four bits every byte ends low, and a pause between bytes cannot cut a pulse.
"""

from typing import ClassVar

from ledbridge import _native
from ledbridge.ground.errors import SettingError
from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.canvas import Pixels

# In front, zeros settle a line that idles high, which would turn the first LED green. Behind, they
# are the reset of up to 350 µs. Together they keep any frame above the size at which a Pi uses DMA.
_QUIET_BYTES = 120
_SYMBOLS = b"".join(
    sum((0b1100 if level >> bit & 1 else 0b1000) << 4 * bit for bit in range(8)).to_bytes(4)
    for level in range(256)
)


class Ws2812(SpiChip):
    default_order = "grb"
    default_hz = 2_700_000
    relatives: ClassVar[dict[str, str]] = {"rgbw": "sk6812"}

    @property
    def readable_hz(self) -> tuple[int, int]:
        """The slowest and the fastest SPI clock whose pulses the chip reads correctly.

        Any slower, a bit outlasts 1.9 µs and a 0 nears a 1. Any faster, a 1 is high for under
        600 ns.
        """
        return 2_110_000, 3_333_333

    def model_post_init(self, context: object) -> None:
        low, high = self.readable_hz
        if not low <= self.hz <= high:
            raise SettingError(
                "spi_hz",
                f"spi_hz {self.hz} makes pulses that the chip would misread; leave it out, or "
                f"use {low} to {high}",
            )

    def encode(self, pixels: Pixels) -> bytes:
        return _native.symbols(pixels, _SYMBOLS, _QUIET_BYTES)
