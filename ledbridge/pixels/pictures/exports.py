"""Lists of zones as every Hyperion and HyperHDR writes them, in a file or pasted into the config.

The list is found, put in the order of the LEDs, and then read zone by zone. Whatever it asks for
that is not done here becomes a warning: one for each kind, however many zones it concerns.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ledbridge.ground.database import is_database, read_table
from ledbridge.ground.files import JsonText, open_json
from ledbridge.ground.text import quoted
from ledbridge.ground.values import as_float
from ledbridge.pixels.pictures.untaken import ORDERS, untaken

Keys = dict[Any, Any]
Row = tuple[float, float, float, float, int]  # These are hmin, hmax, vmin, vmax and the group.

# Hyperion moves any edge into the picture. One that is this far out is a typo or a percentage.
_FAR_OUTSIDE = 1.0
_MAX_GROUP = 2**31
# A zone with more keys than this fills a warning with its first ones.
_MAX_KEYS = 32
_MAX_NAMED = 6
_MAX_SECTIONS = 64


class Form(NamedTuple):
    """How one generation spells a zone's edges."""

    axes: tuple[str, ...]
    ends: tuple[str, ...]
    wording: str


TODAY = Form((), ("hmin", "hmax", "vmin", "vmax"), "hmin, hmax, vmin, vmax")
HYPERION_1 = Form(("hscan", "vscan"), ("minimum", "maximum"), "hscan and vscan")
ALPHA = Form(("h", "v"), ("min", "max"), "h and v")


class Listing(NamedTuple):
    rows: list[Row]
    warnings: tuple[str, ...]
    untaken: tuple[str, ...] = ()  # These name the file's other settings.


class _Entry(NamedTuple):
    number: int  # This is its place in the list as written.
    keys: Keys


class _Led(NamedTuple):
    own: _Entry
    shown: _Entry  # A clone shows the zone of another entry.


class _ZoneError(ValueError):
    def __init__(self, entry: _Entry, needs: str) -> None:
        super().__init__(f"zone {entry.number} (from 0) needs {needs}")
        self.keys = entry.keys


def read_zones(value: object, limit: int) -> Listing:
    """Takes a file's name or a list, and reads no more than `limit` zones."""
    file = None
    if isinstance(value, str) and is_database(value):
        value = {"settings": read_table(value, "settings")}
    elif isinstance(value, str):
        file = open_json(value)
        value = file.value
    instances = _instances(value)
    zones = instances[0] if instances else None
    if isinstance(zones, str):
        zones = _embedded(zones)
    if not isinstance(zones, list):
        raise ValueError("that holds no list of zones; export the settings of Hyperion or HyperHDR")
    entries = [
        _Entry(number, keys if isinstance(keys, dict) else {})
        for number, keys in enumerate(zones[:limit])
    ]
    try:
        rows, warnings, _ = _read(entries)
    except _ZoneError as error:
        if file and (line := file.line_of(error.keys)):
            raise ValueError(f"{error}; mend it at line {line} of that file") from None
        if line := getattr(error.keys, "line", None):
            raise ValueError(f"{error}; mend it at line {line}") from None
        raise ValueError(str(error)) from None
    if len(instances) > 1:
        warnings += (
            f"the layout's file has {len(instances)} instances, and only the first is taken; "
            "for another, save its list of LEDs as a file of its own",
        )
    return Listing(rows, warnings, tuple(untaken(_sections(value))))


def _instances(found: Any) -> list[object]:
    """What each instance has as its LEDs, or nothing if this is no file of theirs."""
    if not isinstance(found, dict):
        return [found]
    if "leds" in found:
        return [found["leds"]]
    try:
        if isinstance(found.get("settings"), list):  # These are the rows of a database.
            return [row.get("config") for row in _rows_of_leds(found["settings"])]
        return [_member(_member(each, "settings"), "leds") for each in found["instances"]]
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError):
        return []


def _rows_of_leds(rows: list[Keys]) -> list[Keys]:
    found = [row for row in rows if row.get("type") == "leds"]
    return sorted(found, key=lambda row: int(_instance_of(row) or 0))


def _instance_of(row: Keys) -> Any:
    """None for a row that all instances share."""
    return row.get("hyperhdr_instance", row.get("hyperion_inst"))


def _sections(found: Any) -> Keys:
    """The settings of the first instance, with those that all share. Its zones have been found."""
    if not isinstance(found, dict):
        return {}
    if "leds" in found:
        return found
    sections: Keys = {}
    if isinstance(rows := found.get("settings"), list):
        first = _instance_of(_rows_of_leds(rows)[0])
        for row in rows:
            name = row.get("type")
            if isinstance(name, str) and name != "leds" and _instance_of(row) in (first, None, ""):
                config = row.get("config")
                with contextlib.suppress(ValueError):
                    sections[name] = _embedded(config) if isinstance(config, str) else config
        return sections
    for block in found.get("global"), found["instances"][0]:
        if isinstance(settings := _member(block, "settings"), dict):
            sections |= settings
    return sections


def _member(block: object, key: str) -> object:
    return block.get(key) if isinstance(block, dict) else None


def _embedded(text: str) -> object:
    """A database keeps the list as a string of JSON, and so does a backup of one."""
    try:
        return JsonText(text, "the string that holds its zones").value
    except ValueError as error:
        raise ValueError(f"{error}, or export the settings again") from None


def _read(entries: list[_Entry]) -> Listing:
    # Only Hyperion 1's form has an order of its own and clones.
    indexed = any(_form(entry.keys) is HYPERION_1 for entry in entries)
    leds = _by_index(entries) if indexed else [_Led(entry, entry) for entry in entries]
    edges = [_edges(led.shown) for led in leds]
    rows = [_row(led.shown.keys, each) for led, each in zip(leds, edges, strict=True)]
    warnings = [*_order_warnings(leds), *_key_warnings(leds, indexed), *_edge_warnings(edges)]
    if indexed:
        warnings += _index_warnings(leds)
    return Listing(rows, tuple(warnings))


def _form(keys: Keys) -> Form:
    if "hmin" not in keys:
        for form in HYPERION_1, ALPHA:
            if any(axis in keys for axis in form.axes):
                return form
    return TODAY


def _number(value: object) -> float:
    """A file's fractions are numbers already, and need no reading as text."""
    if isinstance(value, float):
        return value
    return as_float(value) if isinstance(value, int | str) else math.nan


def _whole(entry: _Entry, key: str, default: int) -> int:
    found = _number(entry.keys.get(key, default))
    if not found.is_integer():
        raise _ZoneError(entry, f"a whole number as its {key}")
    return int(found)


def _by_index(entries: list[_Entry]) -> list[_Led]:
    """Hyperion 1 sorts by index, so gaps close up. It then inserts each clone at its index."""
    leds = []
    clones = []
    for entry in sorted(entries, key=lambda entry: _whole(entry, "index", entry.number)):
        if 0 <= _whole(entry, "clone", -1) < len(entries):
            clones.append(entry)
        else:
            leds.append(_Led(entry, entry))
    for entry in clones:
        original = _whole(entry, "clone", -1)
        if original >= len(leds):
            raise _ZoneError(
                entry, f"a clone below {len(leds)}, the count of LEDs that it can copy"
            )
        place = min(max(_whole(entry, "index", entry.number), 0), len(leds))
        leds.insert(place, _Led(entry, leds[original].shown))
    return leds


def _edges(entry: _Entry) -> list[float]:
    keys = entry.keys
    form = _form(entry.keys)
    blocks = [keys.get(axis) for axis in form.axes] or [keys]
    edges = [_number(_member(block, end)) for block in blocks for end in form.ends]
    if not all(-_FAR_OUTSIDE < edge < 1 + _FAR_OUTSIDE for edge in edges):
        ends = f", with {' and '.join(form.ends)}" if form.axes else ""
        raise _ZoneError(entry, f"{form.wording}{ends}, each from 0 to 1")
    return edges


def _row(keys: Keys, edges: list[float]) -> Row:
    hmin, hmax, vmin, vmax = (min(max(edge, 0.0), 1.0) for edge in edges)
    if _word(keys.get("disabled")) == "true":
        return hmin, hmin, vmin, vmin, 0
    group = _number(keys.get("group", 0.0))
    return (
        min(hmin, hmax),
        max(hmin, hmax),
        min(vmin, vmax),
        max(vmin, vmax),
        int(group) if 0 < group < _MAX_GROUP else 0,
    )


def _word(value: object) -> str:
    return str(value).lower() if isinstance(value, str | bool) else ""


def _order_warnings(leds: list[_Led]) -> Iterator[str]:
    sections = []
    orders = [_word(led.own.keys.get("colorOrder")) for led in leds]
    for order, run in itertools.groupby(range(len(leds)), key=orders.__getitem__):
        if order in ORDERS:
            sections.append(f"{{pixels: {_ranges(list(run))}, order: {order}}}")
    if not sections:
        return
    text = "the layout's colorOrder is not followed, as the order of colours belongs to the output"
    if len(sections) > _MAX_SECTIONS:
        text += f". These are the first {_MAX_SECTIONS} of its {len(sections)} ranges"
    listed = ", ".join(sections[:_MAX_SECTIONS])
    yield f"{text}; if zone 0 is the output's pixel 0, give that output sections: [{listed}]"


def _key_warnings(leds: list[_Led], indexed: bool) -> Iterator[str]:
    pixels: dict[str, list[int]] = {}
    for pixel, led in enumerate(leds):
        for key in _ignored_keys(pixel, led, indexed):
            pixels.setdefault(key, []).append(pixel)
    if pixels:
        named = [f"{quoted(key)} ({_zones(pixels[key])})" for key in list(pixels)[:_MAX_NAMED]]
        if len(pixels) > _MAX_NAMED:
            named.append("and more")
        yield (
            f"these keys of the layout have no effect here: {', '.join(named)}; "
            "check their spelling and values, or remove them"
        )


def _ignored_keys(pixel: int, led: _Led, indexed: bool) -> Iterator[str]:
    form = _form(led.own.keys)
    for key, value in itertools.islice(led.own.keys.items(), _MAX_KEYS):
        if key in form.axes and isinstance(value, dict):
            for end in itertools.islice(value, _MAX_KEYS):
                if end not in form.ends:
                    yield f"{key}.{end}"
        elif key == "index":
            if not indexed and _number(value) != pixel:
                yield key
        elif key == "clone":
            if led.shown is led.own and _number(value) != -1:
                yield key
        elif not (form is TODAY and key in form.ends) and not _is_understood(key, value):
            yield str(key)


def _is_understood(key: object, value: object) -> bool:
    if key == "colorOrder":  # A valid one has a warning of its own.
        return _word(value) in ORDERS
    if key == "group":
        return 0 <= _number(value) < _MAX_GROUP
    if key == "disabled":
        return _word(value) in ("true", "false")
    return key == "name"  # It is only a label in Hyperion too.


def _edge_warnings(edges: list[list[float]]) -> Iterator[str]:
    outside = [pixel for pixel, each in enumerate(edges) if min(each) < 0 or max(each) > 1]
    if outside:
        yield (
            f"the layout reaches outside the picture ({_zones(outside)}), and is cut off there "
            "as in Hyperion; keep each edge from 0 to 1"
        )


def _index_warnings(leds: list[_Led]) -> Iterator[str]:
    """Counting from 1 throughout is harmless, so only the steps between indexes are judged."""
    indexes = [_whole(led.own, "index", led.own.number) for led in leds]
    steps = enumerate(itertools.pairwise(indexes), 1)
    uneven = [pixel for pixel, (before, index) in steps if index != before + 1]
    if uneven:
        yield (
            f"the layout's index skips or repeats a number ({_zones(uneven)}). As in Hyperion, "
            "each entry is still the next LED; for a dark LED, add a zone with no area"
        )


def _zones(pixels: Sequence[int]) -> str:
    return f"zone {pixels[0]}" if len(pixels) == 1 else f"zones {_ranges(pixels)}"


def _ranges(pixels: Sequence[int]) -> str:
    """Rising numbers as "0-3, 7", of which a long list gives only its start."""
    runs: list[list[int]] = []
    for pixel in pixels:
        if runs and runs[-1][1] == pixel - 1:
            runs[-1][1] = pixel
        else:
            runs.append([pixel, pixel])
    named = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    more = " and more" if len(named) > _MAX_NAMED else ""
    return ", ".join(named[:_MAX_NAMED]) + more
