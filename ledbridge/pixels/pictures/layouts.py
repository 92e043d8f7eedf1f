"""Where in the picture each LED looks: four sides, a grid, or zones from Hyperion or HyperHDR."""

import json
import math
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, field_validator

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import inner
from ledbridge.ground.files import read_json
from ledbridge.ground.json_schema import schema_of
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SHARE_SCHEMA, Parsed, as_float, list_schema, parse_share, whole

MAX_ZONES = 16_384

_Count = Annotated[int, whole(0, MAX_ZONES)]
_EDGES = "hmin", "hmax", "vmin", "vmax"


class Zone(NamedTuple):
    """Shares of the picture, from its top left. One with no area is black."""

    hmin: float
    hmax: float
    vmin: float
    vmax: float
    group: int = 0  # zones with the same one, other than 0, are averaged together


class Layout(NamedTuple):
    zones: tuple[Zone, ...]  # in the order of the LEDs
    description: str


def _depth(value: object) -> tuple[float, ...]:
    pair = value if isinstance(value, list | tuple) else [value] * 2
    try:
        if len(shares := tuple(map(parse_share, pair))) == 2 and min(shares) > 0:
            return shares
    except ValueError:
        pass
    raise ValueError("must be the shares for top and bottom and for the sides, such as [8%, 5%]")


class Sides(Settings):
    top: _Count = 0
    right: _Count = 0
    bottom: _Count = 0
    left: _Count = 0
    gap: _Count = Field(0, description="A hole in the middle of the bottom, in LED spacings")
    start: Literal["top-left", "top-right", "bottom-right", "bottom-centre", "bottom-left"] = (
        "top-left"
    )
    direction: Literal["clockwise", "anticlockwise"] = "clockwise"
    depth: Annotated[
        tuple[float, ...], Parsed(_depth, {"anyOf": [SHARE_SCHEMA, list_schema(SHARE_SCHEMA, 2)]})
    ] = (0.08, 0.05)

    @field_validator("start", "direction", mode="before")
    @classmethod
    def _american_too(cls, value: Any) -> Any:
        word = (
            str(value)
            .strip()
            .lower()
            .replace("_", "-")
            .replace(" ", "-")
            .replace("center", "centre")
        )
        return "anticlockwise" if word.replace("-", "") in _ANTICLOCKWISE else word

    def layout(self) -> Layout:
        (deep, wide), half = self.depth, self.bottom // 2
        bottom = _spans(self.bottom + self.gap)[::-1] if self.bottom else []
        del bottom[half : half + self.gap]
        zones = [
            *(Zone(*span, 0, deep) for span in _spans(self.top)),
            *(Zone(1 - wide, 1, *span) for span in _spans(self.right)),
            *(Zone(*span, 1 - deep, 1) for span in bottom),
            *(Zone(0, wide, *span) for span in _spans(self.left)[::-1]),
        ]
        corner = self.top + self.right
        first = {"top-left": 0, "top-right": self.top, "bottom-right": corner}
        first |= {"bottom-centre": corner + half, "bottom-left": corner + self.bottom}
        zones = zones[first[self.start] :] + zones[: first[self.start]]
        counts = ", ".join(
            f"{side} {getattr(self, side)}" for side in ("top", "right", "bottom", "left")
        )
        gap = f", with a gap of {self.gap}" * bool(self.gap)
        return Layout(
            tuple(zones if self.direction == "clockwise" else zones[::-1]),
            f"{counts}{gap}; {self.direction} from the {self.start}, as seen from the front",
        )


_ANTICLOCKWISE = "anticlockwise", "counterclockwise"


class Grid(Settings):
    columns: Annotated[int, whole(1, MAX_ZONES)]
    rows: Annotated[int, whole(1, MAX_ZONES)]

    def model_post_init(self, context: object) -> None:
        if self.columns * self.rows > MAX_ZONES:
            raise SettingError("rows", f"a grid has at most {MAX_ZONES} zones; use fewer")

    def layout(self) -> Layout:
        zones = (Zone(*h, *v) for v in _spans(self.rows) for h in _spans(self.columns))
        return Layout(tuple(zones), f"a grid of {self.columns} by {self.rows}, row by row")


def _spans(count: int) -> list[tuple[float, float]]:
    """To four decimals, as Hyperion has them, so that its zones get the same pixels."""
    digits = 1e4 if count < 2000 else 1e8
    edges = [math.floor(place / count * digits + 0.5) / digits for place in range(count)] + [1.0]
    return [(edges[place], edges[place + 1]) for place in range(count)]


def _zone(number: int, given: object) -> Zone:
    keys = given if isinstance(given, dict) else {}
    hmin, hmax, vmin, vmax = edges = [as_float(keys.get(edge)) for edge in _EDGES]
    if not all(0 <= edge <= 1 for edge in edges):
        raise ValueError(f"zone {number} (from 0) needs {', '.join(_EDGES)}, each from 0 to 1")
    if str(keys.get("disabled")).lower() == "true":
        return Zone(hmin, hmin, vmin, vmin)
    group = as_float(keys.get("group"))
    return Zone(
        min(hmin, hmax),
        max(hmin, hmax),
        min(vmin, vmax),
        max(vmin, vmax),
        int(group) if 0 < group < 2**31 else 0,
    )


def _exported(found: Any) -> Any:
    """The zones of the first instance, in an export of Hyperion or of HyperHDR."""
    try:
        if isinstance(found, list):
            return found
        if "leds" in found:
            return found["leds"]
        if isinstance(found.get("settings"), list):
            rows = [row for row in found["settings"] if row.get("type") == "leds"]
            zones = min(rows, key=lambda row: int(row.get("hyperhdr_instance") or 0))["config"]
            return json.loads(zones) if isinstance(zones, str) else zones
        return found["instances"][0]["settings"]["leds"]
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError):
        return None


def _layout(value: object) -> Layout:
    if isinstance(value, dict) and value.keys() & {"columns", "rows"}:
        layout = inner(Grid, value).layout()
    elif isinstance(value, dict):
        layout = inner(Sides, value).layout()
    else:
        zones = _exported(read_json(value)) if isinstance(value, str) else value
        if not isinstance(zones, list):
            raise ValueError(
                "that holds no list of zones; export the settings of Hyperion or HyperHDR"
            )
        listed = tuple(_zone(*each) for each in enumerate(zones[: MAX_ZONES + 1]))
        layout = Layout(listed, f"{len(listed)} zones, as listed")
    if not 0 < len(layout.zones) <= MAX_ZONES:
        raise ValueError(f"must have 1 to {MAX_ZONES} LEDs, as in {{top: 48, left: 27, right: 27}}")
    return layout


def _schema() -> dict[str, Any]:
    sides = schema_of(Sides, {})
    sides["properties"]["start"]["enum"].append("bottom-center")
    sides["properties"]["direction"]["enum"].append("counterclockwise")
    zones = {"type": "array", "items": {"type": "object", "required": list(_EDGES)}, "minItems": 1}
    return {"anyOf": [sides, schema_of(Grid, {}), zones, {"type": "string"}]}


ParsedLayout = Annotated[Layout, Parsed(_layout, _schema)]
