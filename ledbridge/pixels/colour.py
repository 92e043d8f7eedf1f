"""The colour stage of an output: smoothing, one table, white, the current limit, and dithering.

The table folds gamma, white balance and brightness together, and holds floats, so that nothing is
rounded before the last step. With every setting at its default the stage hands its input back.
Light adds up only after the table, so that is where white is made for an RGBW strip, or folded into
the colours of another.
"""

import math
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SHARE_SCHEMA, Parsed, Share, list_schema, number, parse_share
from ledbridge.pixels.canvas import Mask, Pixels
from ledbridge.pixels.white import White, convert, make_white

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
    """For R, G, B and W on a strip of `channels`: from level (in fine steps) to light, 0-255."""
    share = np.linspace(0, 1, 255 * _FINE + 1)
    if settings.gamma == "log":
        curves = [(256**share - 1) / 255] * 4
    else:
        curves = [share**exponent for exponent in (*settings.gamma, sum(settings.gamma) / 3)]
    rows = np.array(curves) * np.array([*settings.white_balance, 1])[:, None] * (255 * brightness)
    # Rounding keeps a level that should be whole from falling a hair short of its step.
    return np.array(rows[[3] * 4] if channels == 1 else rows).round(9)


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

    def __init__(
        self,
        settings: ColourSettings,
        size: int,
        channels: int,
        bits: int = 8,
        white: White = "subtract",
    ) -> None:
        self._shape, self._white = (size, channels), white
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
        # Given the milliamps that a frame needs, and what rounding may add: how many it may have.
        self.allowance: Callable[[float, float], float] | None = None
        self._source: Pixels | None = None
        self._result: Pixels = np.zeros(self._shape, np.uint8)
        self._applied: object = None
        self._table: Levels | None = None
        self._rows = self._light = np.zeros(0)
        self._limit = self._budget  # in force for the latest frame

    def apply(
        self, pixels: Pixels, now: float, published: float = 0.0, from_rgb: Mask | None = None
    ) -> Pixels:
        """The very same array as last time, for as long as the result is the same."""
        allowance = self.allowance
        if self._applied != (wanted := (self.brightness, pixels.shape, allowance is None)):
            self._applied, self._source = wanted, None
            self._prepare(wanted[0], pixels.shape[1], shared=allowance is not None)
        fresh, self._source = pixels is not self._source, pixels
        if self._table is None:
            if fresh:
                self._result = self._mix_bytes(pixels, from_rgb)
            return self._result
        if changed := fresh or self.moving:
            levels = self._table.take(self._places(pixels, fresh, now, published).astype(np.intp))
            self._light = self._mix(levels, from_rgb)
        limit = self._budget if allowance is None else self._ask(allowance)
        if changed or limit != self._limit:
            self._limit = limit
            self._result = self._quantise(self._light, limit).reshape(self._shape)
        return self._result

    def milliamps(self, pixels: Pixels) -> float:
        return int((pixels >> self._shift).sum()) * self._step_milliamps

    def _prepare(self, brightness: float, columns: int, shared: bool) -> None:
        settings, (size, channels) = self._settings, self._shape
        flat = brightness == 1 and settings.gamma == settings.white_balance == (1, 1, 1)
        if flat and not (
            settings.smoothing_ms or settings.dither or settings.max_milliamps or shared
        ):
            self._table = None
            return
        table = _table(settings, brightness, channels)
        self._table, self._full = table.reshape(-1), table[:, -1]
        if len(self._rows) != size * columns:
            # Where each value's channel starts in the table, and a half to round with.
            self._rows = np.tile(np.arange(columns) * table.shape[1] + 0.5, size)
            self._smoother = None

    def _mix_bytes(self, pixels: Pixels, from_rgb: Mask | None) -> Pixels:
        if from_rgb is None:
            return convert(pixels, self._shape[1])
        return make_white(pixels, self._white, from_rgb)

    def _mix(self, levels: Levels, from_rgb: Mask | None) -> Levels:
        size, channels = self._shape
        if from_rgb is not None:
            return make_white(levels.reshape(size, 4), self._white, from_rgb).reshape(-1)
        if len(levels) == size * channels:
            return levels
        light, full = levels.reshape(size, 4), self._full
        balanced = light[:, 3:] * (full[:3] / (full[3] or 1))
        folded: Levels = np.minimum(light[:, :3] + balanced, full[:3])
        return folded.max(axis=1) if channels == 1 else folded.reshape(-1)

    def _ask(self, allowance: Callable[[float, float], float]) -> int:
        step, own = self._step_milliamps, math.inf if self._budget is None else self._budget
        steps = min(float(np.add.reduce(self._light)) * self._top / 255, own)
        rounding = min(np.count_nonzero(self._light), own - steps)
        return int(allowance(steps * step, rounding * step) / step + 1e-9)

    def _places(self, pixels: Pixels, fresh: bool, now: float, published: float) -> Levels:
        """Where each level stands in the table at present."""
        if self._smoother is None or fresh:
            places: Levels = pixels.astype(np.float64).reshape(-1) * float(_FINE) + self._rows
            if not self._settings.smoothing_ms:
                self.moving = False
                return places
            self._smoother = self._smoother or _Smoother(self._settings.smoothing_ms / 1000, places)
            self._smoother.aim(places, published, now)
        self.moving = now < self._smoother.ends
        return self._smoother.at(now)

    def _quantise(self, levels: Levels, budget: int | None) -> Pixels:
        """Precise levels as whole steps of the chip, whose sum never passes the budget."""
        precise = levels * self._top / 255 if self._shift else levels
        limited = False
        if budget is not None and (total := np.add.reduce(precise)) > budget:
            # One factor for every channel keeps hues. It falls just short, against rounding.
            precise, limited = precise * (budget / total * (1 - 1e-9)), True
        if self._carry is not None:
            steps = self._dither(precise, self._carry, budget).astype(np.uint8)
        else:
            steps = (levels + 0.5).astype(np.uint8) >> np.uint8(self._shift)
            if limited or (budget is not None and int(steps.sum()) > budget):
                steps = precise.astype(np.uint8)
        if self._shift:
            return steps << np.uint8(self._shift) | steps >> np.uint8(8 - 2 * self._shift)
        return steps

    def _dither(self, precise: Levels, carry: Levels, budget: int | None) -> Levels:
        """Round down, and carry the remainder over until it makes up a step."""
        ceiling = np.ceil(precise)
        self.moving = self.moving or bool(np.count_nonzero(ceiling != precise))
        carry += precise
        steps: Levels = np.minimum(np.floor(carry), ceiling)
        if budget is not None and (excess := int(np.add.reduce(steps)) - budget) > 0:
            # Of those rounded up, the ones that have waited least give way, and keep their claim.
            waited = carry - steps
            np.putmask(waited, steps <= precise, np.inf)
            steps[waited.argpartition(excess - 1)[:excess]] -= 1.0
            np.minimum(carry, steps + 2.0, out=carry)
        carry -= steps
        return steps
