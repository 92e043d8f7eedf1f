"""From the levels of a picture to those for LEDs: light, HDR and saturation."""

import functools
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ledbridge.pixels.canvas import Pixels

LinearRgb = NDArray[np.float64]  # There is a row each for R, G and B, and white is 1.

Curve = Literal["pq", "hlg"]

_WHITE_NITS = 203
_KNEE = 0.9
_HLG_PEAK_NITS = 1000
_HLG_GAMMA = 1.2
_BT2020_TO_709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593])
_LUMA = np.array([0.2126, 0.7152, 0.0722])


def light_of(levels: NDArray[np.generic], hdr: Curve | None) -> LinearRgb:
    """Undoes PQ (SMPTE ST 2084), HLG (ITU-R BT.2100), or else sRGB."""
    if levels.dtype.kind == "u":
        return light_table(hdr).take(levels)  # type: ignore[arg-type]
    signal = levels.astype(np.float64) / 255
    if not hdr:
        return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    if hdr == "hlg":
        high = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(signal <= 0.5, signal**2 / 3, high)
    root = signal ** (32 / 2523)
    share = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return np.array(share ** (8192 / 1305) * (10_000 / _WHITE_NITS))


@functools.cache
def light_table(hdr: Curve | None) -> LinearRgb:
    return light_of(np.arange(256.0), hdr)


def levels_of(light: LinearRgb, hdr: Curve | None) -> LinearRgb:
    if not hdr:
        return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    if hdr == "hlg":  # HLG gives the light of the scene, and a display adds contrast to it.
        light = light * ((_BT2020_LUMA @ light) ** (_HLG_GAMMA - 1) * _HLG_PEAK_NITS / _WHITE_NITS)
    light = np.maximum(_BT2020_TO_709 @ light, 0)
    # One factor for the three channels keeps the hue of a highlight.
    peak = np.maximum(light.max(axis=0), _KNEE)
    rolled = _KNEE + (1 - _KNEE) * np.tanh((peak - _KNEE) / (1 - _KNEE))
    return np.array(255 * (light * (rolled / peak)) ** (1 / 2.4))


@functools.cache
def grey_shown_as(level: int, hdr: Curve | None) -> int:
    """The brightest grey of a picture that comes out no brighter than this level."""
    if not hdr:
        return level
    shown = finish(levels_of(np.tile(light_table(hdr), (3, 1)), hdr), saturation=1)
    return int(np.count_nonzero(shown.max(axis=1) <= level)) - 1


def finish(levels: NDArray[np.generic], saturation: float) -> Pixels:
    """Apply the saturation, and round to whole levels with a row for each pixel."""
    if saturation == 1 and levels.dtype.kind == "u":  # Whole levels need no rounding.
        return levels.T.astype(np.uint8)
    precise = levels.astype(np.float64)
    if saturation != 1:
        grey = _LUMA @ precise
        precise = np.clip(grey + (precise - grey) * saturation, 0, 255)
    return np.array((precise + 0.5).T, np.uint8)
