"""WS2801: three bytes a pixel. It latches after 500 µs without a clock, so a frame is one write."""

from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.canvas import Pixels


class Ws2801(SpiChip):
    default_order = "rgb"
    default_hz = 1_000_000
    latch_seconds = 0.001

    def encode(self, pixels: Pixels) -> bytes:
        return pixels.tobytes()
