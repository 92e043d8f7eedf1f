"""The colour stage of an output: smoothing, one table, the current limit, and dithering.

The table folds gamma, white balance and brightness together, and holds floats, so that nothing is
rounded before the last step. With every setting at its default the stage hands its input back.
"""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.canvas import Pixels
from ledbridge.settings import Settings
from ledbridge.values import SHARE_SCHEMA, Parsed, Share, list_schema, number, parse_share

Levels = NDArray[np.float32]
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
    return np.array(rows[3:] if channels == 1 else rows[:channels], np.float32)


class _Smoother:
    """Moves each level along a straight line in time, from where it is to its newest target."""

    def __init__(self, seconds: float, start: Pixels) -> None:
        self._seconds = seconds
        self._target = start
        self._distance = np.zeros(start.shape)  # from the target back to where the line began
        self._arrival = np.zeros(start.shape)
        self._last_step = 0.0
        self.ends = 0.0

    def aim(self, target: Pixels, published: float, now: float) -> None:
        changed = target != self._target
        if changed.any():
            # Starting when the frame came, not at this tick, keeps the rate out of the timing.
            since = published if self._last_step <= published <= now else now
            self.ends = since + self._seconds
            np.copyto(self._distance, self.at(since) - target, where=changed)
            np.copyto(self._arrival, self.ends, where=changed)
            self._target = target

    def at(self, now: float) -> NDArray[np.float64]:
        self._last_step = now
        left = np.maximum(self._arrival - now, 0) / self._seconds
        levels: NDArray[np.float64] = self._target + self._distance * left
        return levels


class ColourStage:
    """Turns composed pixels into the levels that the chip is sent."""

    def __init__(self, settings: ColourSettings, size: int, channels: int, bits: int = 8) -> None:
        self._channels = channels
        self._settings = settings
        self._shift = 8 - bits
        self._top = 2**bits - 1
        # A white LED draws what one colour does.
        self._step_milliamps: float = (
            settings.milliamps_per_pixel / min(self._channels, 3) / self._top
        )
        limit = settings.max_milliamps
        self._budget = None if limit is None else int(limit / self._step_milliamps + 1e-9)
        self._smoother: _Smoother | None = None
        self._rows = np.arange(self._channels) * (255 * _FINE + 1)
        self._carry: Levels | None = None
        if settings.dither:
            # Neighbours start out of step, or a plain colour would flicker as one.
            phases = np.arange(size) * 0.6180339887 % 0.999
            self._carry = np.repeat(phases[:, None], channels, axis=1).astype(np.float32)
        self.brightness = settings.brightness
        self.moving = False  # whether the next frame may differ with no new input
        self._source: Pixels | None = None
        self._result: Pixels = np.zeros((size, channels), np.uint8)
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
            self._result = self._quantise(self._levels(self._table, pixels, now, published))
            self._source = pixels
        return self._result

    def milliamps(self, pixels: Pixels) -> float:
        return int((pixels >> self._shift).sum()) * self._step_milliamps

    def _table_for(self, brightness: float) -> Levels | None:
        settings = self._settings
        flat = brightness == 1 and settings.gamma == settings.white_balance == (1, 1, 1)
        if flat and not (settings.smoothing_ms or settings.dither or settings.max_milliamps):
            return None
        return _table(settings, brightness, self._channels).reshape(-1)

    def _levels(self, table: Levels, pixels: Pixels, now: float, published: float) -> Levels:
        self.moving = False
        if self._settings.smoothing_ms:
            if self._smoother is None:
                self._smoother = _Smoother(self._settings.smoothing_ms / 1000, pixels)
            elif pixels is not self._source:
                self._smoother.aim(pixels, published, now)
            self.moving = now < self._smoother.ends
            fine = (self._smoother.at(now) * _FINE + 0.5).astype(np.intp)
        else:
            fine = pixels.astype(np.intp) * _FINE
        return table.take(fine + self._rows)

    def _quantise(self, levels: Levels) -> Pixels:
        """Precise levels as whole steps of the chip, whose sum never passes the budget."""
        precise = levels * np.float32(self._top / 255) if self._shift else levels
        limited = False
        if self._budget is not None and (total := precise.sum(dtype=np.float64)) > self._budget:
            # One factor for every channel keeps hues. It falls just short, against rounding.
            precise, limited = precise * np.float32(self._budget / total * (1 - 1e-6)), True
        if self._carry is not None:
            steps = self._dither(precise, self._carry)
        else:
            steps = (levels + 0.5).astype(np.uint8) >> np.uint8(self._shift)
            if limited or self._excess(steps) > 0:
                steps = precise.astype(np.uint8)
        if self._shift:
            return steps << np.uint8(self._shift) | steps >> np.uint8(8 - 2 * self._shift)
        return steps

    def _dither(self, precise: Levels, carry: Levels) -> Pixels:
        """Round down, and carry the remainder over until it makes up a step."""
        steps = precise.astype(np.uint8)
        remainder = precise - steps
        between = remainder > 0
        self.moving = self.moving or bool(between.any())
        carry += remainder
        due = (carry >= 1) & between
        if (excess := self._excess(steps + due)) > 0:
            # Those that have waited least give way, and keep their claim for the next frame.
            claims = np.flatnonzero(due)
            due.flat[claims[np.argsort(carry.flat[claims], kind="stable")[:excess]]] = False
            np.minimum(carry, 2, out=carry)
        carry -= due
        return steps + due

    def _excess(self, steps: Pixels) -> int:
        return 0 if self._budget is None else int(steps.sum()) - self._budget
