"""Test cards, as a capture stick shows with no signal: colour bars, or one flat colour.

Either may have a small caption. A film is told from a flat colour by its shading, however faint:
cells may differ by no more than the picture's own noise explains.
"""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # The dimensions are the channel, the row and the column.

CELL = 3  # A cell is this many samples wide and high.
MOST_NOISE = 8.0

_FEWEST_CELLS = 3  # A picture with fewer, across or down, has no room for shading.
_BLACK = 24
# These are shares of the picture, for one caption's height and for the area of them all.
_CAPTION_HEIGHT = 0.3
_CAPTION_AREA = 0.15
_CAPTION_CONTRAST = 40
_SPECK_AREA = 0.025  # Patches this small need not be crisp, as scaling leaves small print faint.
_STRIPE_TOLERANCE = 24
_FEWEST_HUES = 5  # Colour bars have six, beside white and black.
_STRIPED_AREA = 0.75  # At least this share of the cells must match their column.
# A stripe's channel is on above the first share of its brightest, and off below the second.
_CHANNEL_ON = 0.75
_CHANNEL_OFF = 0.25
_DIMMEST_STRIPE = 100


def cells_of(samples: Samples) -> Samples:
    rows = samples[:, 0::CELL] + samples[:, 1::CELL] + samples[:, 2::CELL]
    cells: Samples = (rows[:, :, 0::CELL] + rows[:, :, 1::CELL] + rows[:, :, 2::CELL]) / CELL**2
    return cells


def noise_of(samples: Samples) -> float:
    """About the deviation of one sample. Shading has no part in it, as neighbours share that."""
    steps = np.abs(np.diff(samples, axis=2))
    usual = np.minimum(steps, 3 * np.median(steps) + 1)
    return min(float(usual.mean()), MOST_NOISE)


def card_in(samples: Samples) -> str | None:
    """What kind of test card it is, if it is one."""
    cells = cells_of(samples)
    if min(cells.shape[1:]) < _FEWEST_CELLS:
        return None
    if _are_stripes(cells) or _are_stripes(cells.swapaxes(1, 2)):
        return "colour bars"
    return "one flat colour" if _is_flat(samples, cells) else None


def is_black(samples: Samples) -> bool:
    return bool(np.median(samples.max(axis=0)) <= _BLACK)


def _are_stripes(cells: Samples) -> bool:
    """Whether these are colour bars. The lowest part is left out, as SMPTE's has patches there."""
    band = cells[:, : max(cells.shape[1] * 5 // 8, 1)]
    columns = np.median(band, axis=1)
    if (np.abs(band - columns[:, None]).max(axis=0) <= _STRIPE_TOLERANCE).mean() < _STRIPED_AREA:
        return False
    brightest = columns.max(axis=0)
    on = columns > _CHANNEL_ON * brightest
    off = columns < _CHANNEL_OFF * brightest
    pure = (on | off).all(axis=0) & off.any(axis=0) & (brightest > _DIMMEST_STRIPE)
    return len({tuple(each) for each in on[:, pure].T.tolist()}) >= _FEWEST_HUES


def _is_flat(samples: Samples, cells: Samples) -> bool:
    rows, columns = _inside_bars(cells)
    cells = cells[:, rows, columns]
    if min(cells.shape[1:]) > 8:  # Many sticks have a coloured line at one edge.
        cells = cells[:, 1:-1, 1:-1]
    colour = np.median(cells, axis=(1, 2))
    tolerance = 1.0 + 1.5 * noise_of(samples) + 0.015 * max(float(colour.max()) - _BLACK, 0)
    apart = np.abs(cells - colour[:, None, None]).max(axis=0)
    odd = apart > tolerance
    return not odd.any() or _are_captions(odd, apart)


def _inside_bars(cells: Samples) -> tuple[slice, slice]:
    """The rows and columns inside any black bars round a card, less the mixed cells at the edge."""
    lit = cells.max(axis=0) > _BLACK
    if lit.mean() < 0.5:
        return slice(None), slice(None)
    spans = []
    for lines in (lit.any(axis=1), lit.any(axis=0)):
        first, last = np.flatnonzero(lines)[[0, -1]].tolist()
        trimmed = (first > 0 or last < len(lines) - 1) and last - first > 2
        spans.append(slice(first + 1, last) if trimmed else slice(None))
    return spans[0], spans[1]


def _are_captions(odd: NDArray[np.bool_], apart: Samples) -> bool:
    """Whether the odd cells are small, crisp patches like text. A lamp in a film is not crisp."""
    rows = np.flatnonzero(odd.any(axis=1))
    area = 0
    for band in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        wide = int(np.ptp(np.flatnonzero(odd[band].any(axis=0)))) + 1
        if len(band) > min(wide, _CAPTION_HEIGHT * len(odd)):
            return False
        area += wide * len(band)
    if area <= _SPECK_AREA * odd.size:
        return True
    strongest = float(apart.max())
    crisp = strongest >= _CAPTION_CONTRAST and (apart[odd] > strongest / 6).mean() >= 0.4
    return area <= _CAPTION_AREA * odd.size and bool(crisp)
