"""APA102 and SK9822: four bytes a pixel, between a start frame and enough clocks to finish.

Each LED delays the data by half a clock, hence one more byte for every 16. The four before those
are the SK9822's latch.
"""

import numpy as np

from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.canvas import Pixels

# Each LED's first byte has three set bits, then a brightness. Any less than the full 31 flickers.
_FULL_BRIGHTNESS = 0xE0 | 31


class Apa102(SpiChip):
    default_order = "bgr"
    default_hz = 4_000_000
    splittable = True

    def encode(self, pixels: Pixels) -> bytes:
        leds = np.full((len(pixels), 4), _FULL_BRIGHTNESS, np.uint8)
        leds[:, 1:] = pixels
        return bytes(4) + leds.tobytes() + bytes(4 + (len(pixels) + 15) // 16)
