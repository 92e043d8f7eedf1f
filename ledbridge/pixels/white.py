"""Converts between one, three and four channels. It is exact only for levels of linear light."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

White = Literal["none", "subtract", "add"]


def convert(pixels: NDArray[np.uint8], channels: int) -> NDArray[np.uint8]:
    """A white is added to the colours that remain, and one that is new stays dark."""
    if pixels.shape[1] == channels:
        return pixels
    if pixels.shape[1] == 1:
        return convert(np.repeat(pixels, 3, axis=1), channels)
    if pixels.shape[1] == 4:
        colour = pixels[:, :3]
        extra = pixels[:, 3:]
        return convert(colour + np.minimum(extra, 255 - colour), channels)
    if channels == 1:
        brightest: NDArray[np.uint8] = pixels.max(axis=1, keepdims=True)
        return brightest
    return np.hstack([pixels, np.zeros_like(pixels[:, :1])])
