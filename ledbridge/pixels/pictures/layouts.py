"""Where in the picture each LED looks: four sides, a grid, or zones from Hyperion or HyperHDR."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import inner
from ledbridge.ground.files import parse_once
from ledbridge.ground.json_schema import schema_of
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SHARE_SCHEMA, Parsed, list_schema, parse_share, whole
from ledbridge.pixels.pictures.exports import ALPHA, HYPERION_1, TODAY, read_zones
from ledbridge.pixels.scaling import Shape

MAX_ZONES = 16_384

_Count = Annotated[int, whole(0, MAX_ZONES)]


class Zone(NamedTuple):
    """Shares of the picture, from its top left. One with no area is black."""

    hmin: float
    hmax: float
    vmin: float
    vmax: float
    group: int = 0  # Zones of the same group, other than 0, are averaged together.


_ROW = struct.Struct("5d")


@dataclass(frozen=True)
class ZoneTable:
    """Zones packed as rows of five doubles, which are small to keep and quick to compare."""

    rows: bytes = field(repr=False)

    def __len__(self) -> int:
        return len(self.rows) // _ROW.size

    def __getitem__(self, number: int) -> Zone:
        start = range(0, len(self.rows), _ROW.size)[number]
        hmin, hmax, vmin, vmax, group = _ROW.unpack_from(self.rows, start)
        return Zone(hmin, hmax, vmin, vmax, int(group))

    def __iter__(self) -> Iterator[Zone]:
        for hmin, hmax, vmin, vmax, group in _ROW.iter_unpack(self.rows):
            yield Zone(hmin, hmax, vmin, vmax, int(group))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.float64]:
        return np.array(np.frombuffer(self.rows).reshape(-1, len(Zone._fields)), dtype)


class Layout(NamedTuple):
    zones: ZoneTable  # The zones are in the order of the LEDs.
    description: str
    warnings: tuple[str, ...] = ()  # These name what a list of zones asks for in vain.
    grid: Shape | None = None
    untaken: tuple[str, ...] = ()  # These name what its file sets beside the zones.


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
        bottom = _spans(self.bottom + self.gap)[::-1]
        bottom = np.concatenate([bottom[:half], bottom[half + self.gap :]])
        zones = np.concatenate(
            [
                _rows(_spans(self.top), np.array([[0, deep]])),
                _rows(np.array([[1 - wide, 1]]), _spans(self.right)),
                _rows(bottom, np.array([[1 - deep, 1]])),
                _rows(np.array([[0, wide]]), _spans(self.left)[::-1]),
            ]
        )
        corner = self.top + self.right
        first = {"top-left": 0, "top-right": self.top, "bottom-right": corner}
        first |= {"bottom-centre": corner + half, "bottom-left": corner + self.bottom}
        zones = np.roll(zones, -first[self.start], axis=0)
        if self.direction == "anticlockwise":
            zones = zones[::-1]
        counts = ", ".join(
            f"{side} {getattr(self, side)}" for side in ("top", "right", "bottom", "left")
        )
        gap = f", with a gap of {self.gap}" if self.gap else ""
        return Layout(
            ZoneTable(zones.tobytes()),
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
        zones = _rows(_spans(self.columns), _spans(self.rows))
        shape = Shape(self.columns, self.rows)
        return Layout(ZoneTable(zones.tobytes()), f"a grid of {shape}, row by row", grid=shape)


def _rows(across: NDArray[np.float64], down: NDArray[np.float64]) -> NDArray[np.float64]:
    """A zone for each pair of spans, row by row, and in no group."""
    rows = np.zeros((len(down), len(across), len(Zone._fields)))
    rows[:, :, 0:2] = across
    rows[:, :, 2:4] = down[:, None]
    return rows.reshape(-1, len(Zone._fields))


def _spans(count: int) -> NDArray[np.float64]:
    """Equal spans from 0 to 1, rounded as Hyperion's are, so that zones get the same pixels."""
    digits = 1e4 if count < 2000 else 1e8
    edges = np.append(np.floor(np.arange(count) / count * digits + 0.5) / digits, 1.0)
    return np.column_stack([edges[:-1], edges[1:]])


def _listed(value: object) -> Layout:
    rows, warnings, untaken = read_zones(value, MAX_ZONES + 1)
    zones = ZoneTable(b"".join(_ROW.pack(*row) for row in rows))
    return Layout(zones, f"{len(rows)} zones, as listed", warnings, untaken=untaken)


def _layout(value: object) -> Layout:
    if isinstance(value, dict) and value.keys() & {"columns", "rows"}:
        layout = inner(Grid, value).layout()
    elif isinstance(value, dict):
        layout = inner(Sides, value).layout()
    else:
        layout = parse_once(_listed, value)
    if not 0 < len(layout.zones) <= MAX_ZONES:
        raise ValueError(f"must have 1 to {MAX_ZONES} LEDs, as in {{top: 48, left: 27, right: 27}}")
    return layout


def _schema() -> dict[str, Any]:
    sides = schema_of(Sides, {})
    sides["properties"]["start"]["enum"].append("bottom-center")
    sides["properties"]["direction"]["enum"].append("counterclockwise")
    forms = TODAY.ends, HYPERION_1.axes, ALPHA.axes, ("clone",)
    zone = {"type": "object", "anyOf": [{"required": list(keys)} for keys in forms]}
    zones = {"type": "array", "items": zone, "minItems": 1}
    return {"anyOf": [sides, schema_of(Grid, {}), zones, {"type": "string"}]}


ParsedLayout = Annotated[Layout, Parsed(_layout, _schema)]
