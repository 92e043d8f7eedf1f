"""Converts between one, three and four channels. It is exact only for levels of linear light."""

from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

White = Literal["none", "subtract", "add"]
Rows = TypeVar("Rows", bound=NDArray[Any])


def make_white(pixels: Rows, white: White, shares: NDArray[Any] | None = None) -> Rows:
    """Light the fourth channel with what the other three have in common, or a share of that."""
    if white == "none":
        return pixels
    common = pixels[:, :3].min(axis=1) * (1 if shares is None else shares)
    made = pixels.copy()
    made[:, 3] += common
    if white == "subtract":
        made[:, :3] -= common[:, None]
    return made


def convert(
    pixels: NDArray[np.uint8], channels: int, white: White = "subtract"
) -> NDArray[np.uint8]:
    if pixels.shape[1] == channels:
        return pixels
    if pixels.shape[1] == 1:
        return convert(np.repeat(pixels, 3, axis=1), channels, white)
    if pixels.shape[1] == 4:
        colour, extra = pixels[:, :3], pixels[:, 3:]
        return convert(colour + np.minimum(extra, 255 - colour), channels)
    if channels == 1:
        brightest: NDArray[np.uint8] = pixels.max(axis=1, keepdims=True)
        return brightest
    return make_white(np.hstack([pixels, np.zeros_like(pixels[:, :1])]), white)
