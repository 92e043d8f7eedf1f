"""The colour stage of an output: smoothing, one table, the current limit, and dithering.

The table folds gamma, white balance and brightness together, and holds floats, so that nothing is
rounded before the last step. With every setting at its default the stage hands its input back.
"""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SHARE_SCHEMA, Parsed, Share, list_schema, number, parse_share
from ledbridge.pixels.canvas import Pixels

Levels = NDArray[np.float64]
Three = tuple[float, ...]

_FINE = 16  # table entries for each 8-bit step: smoothing lands between the steps
_EXPONENT = number(0.1, 10)


def _gamma(value: object) -> Three | Literal["log"]:
    if str(value).strip().lower() == "log":
        return "log"
    three = value if isinstance(value, list | tuple) and len(value) == 3 else [value] * 3
    try:
        return tuple(map(_EXPONENT.parse, three))
    except ValueError:
        raise ValueError('must be a number from 0.1 to 10, a list of three, or "log"') from None


def _white_balance(value: object) -> Three:
    if isinstance(value, list | tuple) and len(value) == 3:
        return tuple(map(parse_share, value))
    raise ValueError("must be three factors for red, green and blue, such as [1, 0.9, 0.7]")


_GAMMA_SCHEMA = {"anyOf": [_EXPONENT.schema, list_schema(_EXPONENT.schema, 3), {"const": "log"}]}


class ColourSettings(Settings):
    brightness: Share = Field(1.0, description="0-1, or a percentage")
    gamma: Annotated[Three | Literal["log"], Parsed(_gamma, _GAMMA_SCHEMA)] = Field(
        (1.0, 1.0, 1.0), description="One exponent, three, or log"
    )
    white_balance: Annotated[Three, Parsed(_white_balance, list_schema(SHARE_SCHEMA, 3))] = Field(
        (1.0, 1.0, 1.0), description="Factors for red, green and blue"
    )
    smoothing_ms: Annotated[float, number(0, 60_000, "milliseconds")] = Field(
        0.0, description="How long a pixel takes to reach a new colour"
    )
    dither: bool = Field(False, description="Alternate between steps to show the levels between")
    max_milliamps: Annotated[float, number(1, 1e8, "milliamps")] | None = Field(
        None, description="Dim any frame whose estimated current is higher"
    )
    milliamps_per_pixel: Annotated[float, number(0.01, 1e6, "milliamps")] = Field(
        60.0, description="The current of one pixel with red, green and blue at full"
    )


def _table(settings: ColourSettings, brightness: float, channels: int) -> Levels:
    """One row a channel, from input level (in fine steps) to precise output level, 0-255."""
    share = np.linspace(0, 1, 255 * _FINE + 1)
    if settings.gamma == "log":
        curves = [(256**share - 1) / 255] * 4
    else:
        curves = [share**exponent for exponent in (*settings.gamma, sum(settings.gamma) / 3)]
    rows = np.array(curves) * np.array([*settings.white_balance, 1])[:, None] * (255 * brightness)
    # Rounding keeps a level that should be whole from falling a hair short of its step.
    return np.array(rows[3:] if channels == 1 else rows[:channels]).round(9)


class _Smoother:
    """Moves each value along a straight line in time, from where it is to its newest target."""

    def __init__(self, seconds: float, start: Levels) -> None:
        self._seconds = seconds
        self._target = start
        self._speed = np.zeros(start.shape)  # from the target back to where the line began
        self._arrival = np.zeros(start.shape)
        self._last_step = 0.0
        self.ends = 0.0

    def aim(self, target: Levels, published: float, now: float) -> None:
        changed = target != self._target
        if np.count_nonzero(changed):
            # Starting when the frame came, not at this tick, keeps the rate out of the timing.
            since = published if self._last_step <= published <= now else now
            self.ends = since + self._seconds
            np.putmask(self._speed, changed, (self.at(since) - target) * (1 / self._seconds))
            np.putmask(self._arrival, changed, self.ends)
            self._target = target

    def at(self, now: float) -> Levels:
        self._last_step = now
        values: Levels = self._target + self._speed * np.maximum(self._arrival - now, 0.0)
        return values


class ColourStage:
    """Turns composed pixels into the levels that the chip is sent.

    Between the table and the last step, every array is flat and of one type. For a strip's few
    hundred values, numpy spends more on broadcasting and casting than on the arithmetic.
    """

    def __init__(self, settings: ColourSettings, size: int, channels: int, bits: int = 8) -> None:
        self._shape = size, channels
        self._settings = settings
        self._shift = 8 - bits
        self._top: int = 2**bits - 1
        # A white LED draws what one colour does.
        self._step_milliamps: float = settings.milliamps_per_pixel / min(channels, 3) / self._top
        limit = settings.max_milliamps
        self._budget = None if limit is None else int(limit / self._step_milliamps + 1e-9)
        self._smoother: _Smoother | None = None
        self._carry: Levels | None = None
        if settings.dither:
            # Neighbours start out of step, or a plain colour would flicker as one.
            self._carry = np.repeat(np.arange(size) * 0.6180339887 % 0.999, channels)
        self.brightness = settings.brightness
        self.moving = False  # whether the next frame may differ with no new input
        self._source: Pixels | None = None
        self._result: Pixels = np.zeros(self._shape, np.uint8)
        self._applied: float | None = None
        self._table: Levels | None = None

    def apply(self, pixels: Pixels, now: float, published: float = 0.0) -> Pixels:
        """The very same array as last time, for as long as the result is the same."""
        if self._applied != (brightness := self.brightness):
            self._applied, self._source = brightness, None
            self._table = self._table_for(brightness)
        if self._table is None:
            self._result = pixels
        elif pixels is not self._source or self.moving:
            levels = self._table.take(self._places(pixels, now, published).astype(np.intp))
            self._result, self._source = self._quantise(levels).reshape(self._shape), pixels
        return self._result

    def milliamps(self, pixels: Pixels) -> float:
        return int((pixels >> self._shift).sum()) * self._step_milliamps

    @cached_property
    def _rows(self) -> Levels:
        """Where each value's channel starts in the table, and a half to round with."""
        size, channels = self._shape
        return np.tile(np.arange(channels) * (255 * _FINE + 1) + 0.5, size)

    def _table_for(self, brightness: float) -> Levels | None:
        settings = self._settings
        flat = brightness == 1 and settings.gamma == settings.white_balance == (1, 1, 1)
        if flat and not (settings.smoothing_ms or settings.dither or settings.max_milliamps):
            return None
        return _table(settings, brightness, self._shape[1]).reshape(-1)

    def _places(self, pixels: Pixels, now: float, published: float) -> Levels:
        """Where each level stands in the table at present."""
        if self._smoother is None or pixels is not self._source:
            places: Levels = pixels.astype(np.float64).reshape(-1) * float(_FINE) + self._rows
            if not self._settings.smoothing_ms:
                self.moving = False
                return places
            self._smoother = self._smoother or _Smoother(self._settings.smoothing_ms / 1000, places)
            self._smoother.aim(places, published, now)
        self.moving = now < self._smoother.ends
        return self._smoother.at(now)

    def _quantise(self, levels: Levels) -> Pixels:
        """Precise levels as whole steps of the chip, whose sum never passes the budget."""
        precise = levels * self._top / 255 if self._shift else levels
        limited = False
        if self._budget is not None and (total := np.add.reduce(precise)) > self._budget:
            # One factor for every channel keeps hues. It falls just short, against rounding.
            precise, limited = precise * (self._budget / total * (1 - 1e-9)), True
        if self._carry is not None:
            steps = self._dither(precise, self._carry).astype(np.uint8)
        else:
            steps = (levels + 0.5).astype(np.uint8) >> np.uint8(self._shift)
            if limited or (self._budget is not None and int(steps.sum()) > self._budget):
                steps = precise.astype(np.uint8)
        if self._shift:
            return steps << np.uint8(self._shift) | steps >> np.uint8(8 - 2 * self._shift)
        return steps

    def _dither(self, precise: Levels, carry: Levels) -> Levels:
        """Round down, and carry the remainder over until it makes up a step."""
        ceiling = np.ceil(precise)
        self.moving = self.moving or bool(np.count_nonzero(ceiling != precise))
        carry += precise
        steps: Levels = np.minimum(np.floor(carry), ceiling)
        if self._budget is not None and (excess := int(np.add.reduce(steps)) - self._budget) > 0:
            # Of those rounded up, the ones that have waited least give way, and keep their claim.
            waited = carry - steps
            np.putmask(waited, steps <= precise, np.inf)
            steps[waited.argpartition(excess - 1)[:excess]] -= 1.0
            np.minimum(carry, steps + 2.0, out=carry)
        carry -= steps
        return steps
