"""The config's JSON Schema, made from the same models that validate it."""

import contextlib
from typing import Any

from ledbridge.config.hyperion import HyperionSettings
from ledbridge.config.model import INPUTS, OUTPUTS, TopLevel, WebSettings
from ledbridge.config.mqtt import MqttSettings
from ledbridge.config.registry import Registry, UnusableType
from ledbridge.config.supplies import SupplySettings
from ledbridge.ground.json_schema import schema_of
from ledbridge.pixels.router import Route
from ledbridge.timetable.place import PlaceSettings


def _section(registry: Registry, definitions: dict[str, Any], kind: str) -> dict[str, Any]:
    branches = {}
    for name in registry.names():
        with contextlib.suppress(UnusableType):
            found = registry.load(name)
            branches[name] = schema_of(
                getattr(found, "Settings", found), definitions, f"{kind}.{name}."
            )
    entry = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"enum": list(branches)}},
        "allOf": [
            {"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": branch}
            for name, branch in branches.items()
        ],
    }
    return {"type": "object", "additionalProperties": entry}


def schema() -> dict[str, Any]:
    definitions: dict[str, Any] = {}
    top = schema_of(TopLevel, definitions)
    top["properties"] |= {
        "web": {"anyOf": [{"type": "boolean"}, schema_of(WebSettings, definitions)]},
        "inputs": _section(INPUTS, definitions, "input"),
        "outputs": _section(OUTPUTS, definitions, "output") | {"minProperties": 1},
        "mqtt": {"anyOf": [{"const": False}, schema_of(MqttSettings, definitions)]},
        "hyperion": {
            "anyOf": [{"type": ["boolean", "null"]}, schema_of(HyperionSettings, definitions)]
        },
        "place": schema_of(PlaceSettings, definitions),
        "supplies": {
            "type": "object",
            "additionalProperties": schema_of(SupplySettings, definitions),
        },
        "routes": {"type": "array", "items": schema_of(Route, definitions)},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ledbridge config",
        **top,
        "required": ["outputs"],
        "$defs": definitions,
    }
