"""LPD8806: seven bits a channel, top bit set. One zero byte for each 32 LEDs rewinds the strip."""

from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.canvas import Pixels


class Lpd8806(SpiChip):
    default_order = "grb"
    default_hz = 2_000_000
    splittable = True
    bits = 7

    def preamble(self) -> bytes:
        return bytes(self.pixels // 32 + 1)

    def encode(self, pixels: Pixels) -> bytes:
        return (0x80 | pixels >> 1).tobytes() + self.preamble()
