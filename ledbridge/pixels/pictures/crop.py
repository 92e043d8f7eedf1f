"""What is taken off the sides of a picture."""

from typing import Annotated, NamedTuple

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SHARE_SCHEMA, Parsed, parse_share
from ledbridge.pixels.pictures.picture import Picture

Pair = tuple[int, int]  # This is left and right, or top and bottom.

_MOST_CROPPED = 0.9


class Crop(NamedTuple):
    """The pixels that are taken off each side."""

    across: Pair = (0, 0)
    down: Pair = (0, 0)

    def and_then(self, inner: "Crop") -> "Crop":
        (left, right), (top, bottom) = self
        return Crop(
            (left + inner.across[0], right + inner.across[1]),
            (top + inner.down[0], bottom + inner.down[1]),
        )


NO_CROP = Crop()


def _margin(value: object) -> float:
    try:
        return parse_share(value)
    except ValueError:
        raise ValueError("must be a share of the picture, such as 2%, and not pixels") from None


_Margin = Annotated[float, Parsed(_margin, SHARE_SCHEMA)]


class Margins(Settings):
    """The share of the picture that is taken off each side."""

    left: _Margin = 0.0
    right: _Margin = 0.0
    top: _Margin = 0.0
    bottom: _Margin = 0.0

    def model_post_init(self, context: object) -> None:
        for first, second in (("left", "right"), ("top", "bottom")):
            both = getattr(self, first) + getattr(self, second)
            if both > _MOST_CROPPED:
                raise SettingError(
                    second if getattr(self, second) else first,
                    f"{first} and {second} take {both:.0%} of the picture, and may take "
                    f"{_MOST_CROPPED:.0%}; write each as a percentage, such as 2%",
                )

    def of(self, picture: Picture) -> Crop:
        return Crop(
            _pixels(self.left, self.right, picture.width),
            _pixels(self.top, self.bottom, picture.height),
        )


def _pixels(first: float, second: float, size: int) -> Pair:
    """Two opposite margins in pixels, which leave at least one pixel between them."""
    before = min(int(first * size + 0.5), size - 1)
    return before, min(int(second * size + 0.5), size - 1 - before)
