"""The changes that the API offers: bodies in, plain data out, Refused for anything else."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from ledbridge.bridge import Bridge
from ledbridge.controls.model import InputChange, LightChange
from ledbridge.controls.wiring import TestSettings
from ledbridge.ground.explain import SettingsT, explain
from ledbridge.ground.settings import Settings
from ledbridge.ground.text import quoted, suggestion
from ledbridge.ground.values import range_text
from ledbridge.status import input_status, output_status
from ledbridge.web.access import Refused

T = TypeVar("T")

_MOST_FAULTS = 10


def named(kind: str, known: Mapping[str, T], name: str) -> T:
    if name not in known:
        raise Refused(404, f"there is no {kind} {quoted(name)}; {suggestion(name, known)}")
    return known[name]


def _parse(model: type[SettingsT], body: bytes) -> SettingsT:
    try:
        given = json.loads(body)
        json.dumps(given, ensure_ascii=False).encode()  # This refuses half a surrogate pair.
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise Refused(400, f"the body must be a JSON object with {', '.join(model.model_fields)}")
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = explain(model, given, error)[:_MOST_FAULTS]
        raise Refused(400, "; ".join(f"the body{text}" for _, text, _ in faults)) from None


def _change(model: type[SettingsT], body: bytes) -> SettingsT:
    change = _parse(model, body)
    controls = [key for key in model.model_fields if key not in ("transition", "seconds")]
    if change.model_fields_set.isdisjoint(controls):
        raise Refused(400, f"the body needs at least one of {', '.join(controls)}")
    return change


def patch_output(bridge: Bridge, name: str, body: bytes) -> dict[str, Any]:
    output = named("output", bridge.outputs, name)
    bridge.controls.change_light(name, _change(LightChange, body))
    return output_status(bridge, output)


def patch_input(bridge: Bridge, name: str, body: bytes) -> dict[str, Any]:
    source = named("input", bridge.inputs, name)
    if source.settings.is_light:
        bridge.controls.change_light(name, _change(LightChange, body))
        return input_status(bridge, source)
    change = _change(InputChange, body)
    if "hdr" in change.model_fields_set and source.hdr is None:
        raise Refused(400, f"hdr is for a picture input, and this is {source.settings.type}")
    bridge.controls.change_input(name, change)
    return input_status(bridge, source)


class _TapeRequest(Settings):
    after: float


def tape_time(body: bytes) -> float:
    return _parse(_TapeRequest, body).after


def put_test(bridge: Bridge, name: str, body: bytes) -> dict[str, Any]:
    output = named("output", bridge.outputs, name)
    test = _parse(TestSettings, body)
    size = output.chip.pixels
    if test.pixels and test.pixels.stop > size:
        whole = range_text(range(size))
        raise Refused(400, f"pixels {range_text(test.pixels)} is out of bounds; use {whole}")
    wiring = None
    if test.pattern == "matrix":
        pictures = bridge.pictures_on(name)
        within = [each for each in pictures if not test.pixels or test.pixels.start in each.lit]
        if not within:
            raise Refused(400, "the matrix pattern needs a route with a matrix to this output")
        wiring = within[-1]
    bridge.controls.start_test(name, test, size, wiring)
    return output_status(bridge, output)


def delete_test(bridge: Bridge, name: str, body: bytes) -> dict[str, Any]:
    output = named("output", bridge.outputs, name)
    bridge.controls.end_test(name)
    return output_status(bridge, output)
