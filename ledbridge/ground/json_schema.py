"""The JSON Schema of one block of keys."""

import math
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from ledbridge.ground.values import Address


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


def schema_of(
    model: type[BaseModel], definitions: dict[str, Any], prefix: str = ""
) -> dict[str, Any]:
    template = f"#/$defs/{prefix}{{model}}"
    schema = model.model_json_schema(schema_generator=_ForYaml, ref_template=template)
    definitions.update({prefix + name: each for name, each in schema.pop("$defs", {}).items()})
    return {key: value for key, value in schema.items() if key not in ("title", "description")}
