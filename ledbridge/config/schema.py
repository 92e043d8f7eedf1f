"""The config's JSON Schema, made from the same models that validate it."""

import contextlib
import math
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from ledbridge.config.model import INPUTS, OUTPUTS, TopLevel, WebSettings
from ledbridge.config.registry import Registry, UnusableType
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Address
from ledbridge.pixels.router import Route


class _ForYaml(GenerateJsonSchema):
    """None stands for a key that is left out; a file never holds it."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        if schema.get("default") is None:
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def encode_default(self, dft: Any) -> Any:
        if isinstance(dft, Address):
            return str(dft)
        return "never" if dft == math.inf else super().encode_default(dft)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _of(model: type[Settings], definitions: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    template = f"#/$defs/{prefix}{{model}}"
    schema = model.model_json_schema(schema_generator=_ForYaml, ref_template=template)
    definitions.update({prefix + name: each for name, each in schema.pop("$defs", {}).items()})
    return {key: value for key, value in schema.items() if key not in ("title", "description")}


def _section(registry: Registry, definitions: dict[str, Any], kind: str) -> dict[str, Any]:
    branches = {}
    for name in registry.names():
        with contextlib.suppress(UnusableType):
            found = registry.load(name)
            branches[name] = _of(getattr(found, "Settings", found), definitions, f"{kind}.{name}.")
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
    top = _of(TopLevel, definitions)
    top["properties"] |= {
        "web": {"anyOf": [{"type": "boolean"}, _of(WebSettings, definitions)]},
        "inputs": _section(INPUTS, definitions, "input"),
        "outputs": _section(OUTPUTS, definitions, "output") | {"minProperties": 1},
        "routes": {"type": "array", "items": _of(Route, definitions)},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ledbridge config",
        **top,
        "required": ["outputs"],
        "$defs": definitions,
    }
