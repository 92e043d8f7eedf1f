"""The colour keys of an output, and the recipe that the colour stage makes of them."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SHARE_SCHEMA, Parsed, Share, list_schema, number, parse_share
from ledbridge.pixels.white import White

Three = tuple[float, ...]
Gamma = Three | Literal["log"]

_EXPONENT = number(0.1, 10)


def _gamma(value: object) -> Gamma:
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
    gamma: Annotated[Gamma, Parsed(_gamma, _GAMMA_SCHEMA)] = Field(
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


class Recipe(NamedTuple):
    """All that decides how the pixels of one strip become the levels that its chip is sent."""

    settings: ColourSettings
    size: int
    channels: int = 3
    bits: int = 8  # The chip shows this many top bits of each level.
    white: White = "subtract"
    fps: float = 60.0  # This is the rate at which frames really leave.
    shares_a_limit: bool = False

    @property
    def top_step(self) -> int:
        return (1 << self.bits) - 1

    @property
    def milliamps_per_step(self) -> float:
        """The current of one step of one LED. A white LED draws what one colour does."""
        return self.settings.milliamps_per_pixel / min(self.channels, 3) / self.top_step

    @property
    def is_limited(self) -> bool:
        return self.shares_a_limit or self.settings.max_milliamps is not None

    @property
    def changes_nothing(self) -> bool:
        """Whether the levels pass through as they are, at full brightness."""
        settings = self.settings
        linear = settings.gamma == settings.white_balance == (1, 1, 1)
        return linear and not (self.is_limited or settings.smoothing_ms or settings.dither)
