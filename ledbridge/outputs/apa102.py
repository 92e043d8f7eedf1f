"""APA102 and SK9822: four bytes a pixel, between a start frame and enough clocks to finish.

Each LED delays the data by half a clock, hence one more byte for every 16. The four before those
are the SK9822's latch.
"""

import numpy as np

from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.canvas import Pixels


class Apa102(SpiChip):
    default_order = "bgr"
    default_hz = 4_000_000
    splittable = True

    def encode(self, pixels: Pixels) -> bytes:
        leds = np.full((len(pixels), 4), 0xE0 | 31, np.uint8)  # lower brightness flickers
        leds[:, 1:] = pixels
        return bytes(4) + leds.tobytes() + bytes(4 + (len(pixels) + 15) // 16)
