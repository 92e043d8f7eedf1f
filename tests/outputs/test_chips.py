"""Each chip's bytes, decoded as the chip would."""

import numpy as np
import pytest

from ledbridge.config.model import OUTPUTS
from tests.system.virtual_pi import strips


def chip(kind, pixels, **keys):
    given = {"type": kind, "device": "/dev/spidev0.0", "pixels": pixels, **keys}
    return OUTPUTS.load(kind).model_validate(given)


def sent(kind, count=100, **keys):
    """Pixels that hold every level, and their transfer."""
    found = chip(kind, count, **keys)
    pixels = (np.arange(count * found.colours) % 256).astype(np.uint8).reshape(count, -1)
    return list(map(tuple, pixels.tolist())), strips.Transfer(0, found.hz, found.encode(pixels))


def test_ws2801_is_three_bytes_a_pixel():
    pixels, transfer = sent("ws2801")
    assert (strips.ws2801(transfer), transfer.hz) == (pixels, 1_000_000)


@pytest.mark.parametrize("count", [1, 31, 32, 33, 100])
def test_lpd8806_has_seven_bits_and_enough_zeros(count):
    pixels, transfer = sent("lpd8806", count)
    assert strips.lpd8806(transfer) == [tuple(level // 2 for level in pixel) for pixel in pixels]
    assert len(transfer.data) == 3 * count + count // 32 + 1


@pytest.mark.parametrize("kind", ["apa102", "sk9822"])
@pytest.mark.parametrize("count", [1, 16, 17, 100])
def test_apa102_has_a_header_a_pixel_and_clocks_to_finish(kind, count):
    pixels, transfer = sent(kind, count)
    assert strips.apa102(transfer, count) == [(31, *pixel) for pixel in pixels]


@pytest.mark.parametrize(
    ("kind", "keys", "pulses", "channels"),
    [
        ("ws2812", {}, strips.WS2812, 3),
        *(("ws2812", {"spi_hz": hz}, strips.WS2812, 3) for hz in (2_110_000, 3_070_000, 3_333_333)),
        ("ws2811", {}, strips.WS2812, 3),
        ("ws2811", {"khz": "400"}, strips.WS2811_400KHZ, 3),
        *(
            ("ws2811", {"khz": 400, "spi_hz": hz}, strips.WS2811_400KHZ, 3)
            for hz in (1.54e6, 1.9e6)
        ),
        ("sk6812", {}, strips.WS2812, 4),
    ],
)
def test_a_one_wire_chip_reads_every_level_by_pulse_width(kind, keys, pulses, channels):
    pixels, transfer = sent(kind, **keys)
    assert strips.one_wire(transfer, pulses, channels) == pixels
    assert transfer.data[:120] == transfer.data[-120:] == bytes(120)
    assert not any(byte & 1 for byte in transfer.data)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("ws2812", {"spi_hz": 1_000_000}),
        ("sk6812", {"spi_hz": 8_000_000}),
        ("ws2811", {"khz": 400, "spi_hz": 2_700_000}),
    ],
)
def test_a_clock_that_the_chip_would_misread_is_refused(kind, keys):
    with pytest.raises(ValueError, match="misread"):
        chip(kind, 1, **keys)


def test_the_default_buffer_holds_321_ws2812_pixels():
    assert chip("ws2812", 321).oversize(4096) is None
    assert "spidev.bufsiz=65536" in chip("ws2812", 322).oversize(4096)
    assert "more buses" in chip("ws2812", 5442).oversize(1 << 20)
    assert chip("lpd8806", 50_000).oversize(4096) is None


@pytest.mark.parametrize(
    ("kind", "keys", "other"),
    [
        ("ws2812", {"order": "GRBW"}, "sk6812"),
        ("ws2811", {"order": "wrgb"}, "sk6812"),
        ("ws2812", {"sections": [{"pixels": "0-1", "order": "grbw"}]}, "sk6812"),
        ("sk6812", {"order": "grb"}, "ws2812"),
        ("ws2812", {"order": "grbb"}, None),
        ("ws2801", {"order": "rgbw"}, None),
    ],
)
def test_an_order_with_another_chips_colours_names_that_chip(kind, keys, other):
    with pytest.raises(ValueError, match="letters") as refused:
        chip(kind, 4, **keys)
    named = [each for each in ("sk6812", "ws2812") if f"set type: {each}" in str(refused.value)]
    assert named == ([other] if other else [])
