"""Words what pydantic finds wrong with a block of keys, and with the blocks inside it."""

from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ledbridge.ground.errors import SettingError
from ledbridge.ground.json_schema import schema_of
from ledbridge.ground.settings import Settings
from ledbridge.ground.text import HIDDEN, nearest, printable, quoted, suggestion
from ledbridge.ground.values import Parsed

SettingsT = TypeVar("SettingsT", bound=Settings)

_PYDANTIC = {
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be one word or text",
}


class Fault(NamedTuple):
    key: str
    sentence: str  # A message is the name of the block, followed by this.
    line: int | None = None  # This is set only if the fault is not on the key's line.


class _InnerFaults(ValueError):
    def __init__(self, faults: list[Fault]) -> None:
        self.faults = faults


def inner(model: type[SettingsT], value: object, label: str = "") -> SettingsT:
    """For the parser of a key whose value is a block, or a list of them that `label` counts."""
    if isinstance(value, model):
        return value
    if not isinstance(value, dict):
        raise ValueError(f"must hold keys: {', '.join(model.model_fields)}")
    try:
        return model.model_validate(value)
    except ValidationError as error:
        lines = getattr(value, "lines", {})
        start = getattr(value, "line", None)
        faults = [
            Fault(key, label + sentence, line or lines.get(key, start))
            for key, sentence, line in explain(model, value, error)
        ]
        raise _InnerFaults(faults) from None


def explain(model: type[Settings], given: dict[str, Any], error: ValidationError) -> list[Fault]:
    known = list(model.model_fields)
    meant = {nearest(key, known) for key in given if key not in known}
    found = []
    for fault in error.errors():
        if isinstance(cause := fault.get("ctx", {}).get("error"), _InnerFaults):
            key = str(fault["loc"][0])
            found += [Fault(key, f": {key}{each.sentence}", each.line) for each in cause.faults]
        elif not (fault["type"] == "missing" and fault["loc"][0] in meant):
            found.append(Fault(*_sentence(fault, model, given)))
    return found


def suggested_key(model: type[Settings], given: dict[str, Any], key: str) -> str | None:
    """The key that `explain` offers in place of an unknown one, if it offers any."""
    if key in model.model_fields or _lacks_space(key, given):
        return None
    return nearest(key, model.model_fields)


def _lacks_space(key: str, given: dict[str, Any]) -> bool:
    """YAML reads `{pixels:60}` as one key with no value."""
    return ":" in key and given.get(key) is None


def _choices(annotation: Any, location: tuple[int | str, ...]) -> list[str]:
    """The values that a type's `Literal` allows. In a model, `location` leads to the field."""
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for index, name in enumerate(location):
            if field := annotation.model_fields.get(str(name)):
                return _choices(field.annotation, location[index + 1 :])
    if get_origin(annotation) is dict:
        key_type, value_type = get_args(annotation)
        is_the_key = location[1:2] == ("[key]",)  # This is how pydantic marks a fault in a key.
        return _choices(key_type if is_the_key else value_type, location[1:])
    return [choice for part in get_args(annotation) for choice in _choices(part, location)]


def _must_be_one_of(choices: list[str], value: object) -> str:
    *others, last = choices
    listed = f"{', '.join(others)} or {last}" if others else last
    if close := nearest(str(value), choices):
        return f'must be {listed}; did you mean "{close}"?'
    return f"must be {listed}"


def _sentence(fault: ErrorDetails, model: type[Settings], given: dict[str, Any]) -> tuple[str, str]:
    """The key at fault, and the words that follow the name of its block."""
    known = list(model.model_fields)
    key = str(fault["loc"][0]) if fault["loc"] else ""
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return cause.key, f": {cause}"
    if not key:
        return key, f": {printable(str(cause or fault['msg']))}"
    if len(fault["loc"]) == 1 and fault["type"] == "missing":
        return key, f' needs the key "{key}"'
    if key not in known:
        # In a block with a secret, an unknown key may be that secret, unless it is a mere typo.
        close = nearest(key, known)
        is_typo = close is not None and len(key) <= len(close) + 1
        shown = HIDDEN if model.has_secret and not is_typo else quoted(key)
        if _lacks_space(key, given):
            return key, f" has no key {shown}; put a space after the colon"
        return key, f" has no key {shown}; {suggestion(key, known)}"
    choices = _choices(model, fault["loc"]) if fault["type"] == "literal_error" else []
    if choices:
        right = _must_be_one_of(choices, given.get(key))
    else:
        # The last resort is pydantic's own wording, which starts "Input should be".
        right = str(cause or _PYDANTIC.get(fault["type"]) or fault["msg"].removeprefix("Input "))
    return key, f": {key} is {quoted(given.get(key))}, but {printable(right)}"


def block(model: type[Settings]) -> Parsed:
    """Marks an `Annotated` type as a block of keys inside another."""
    return Parsed(lambda value: inner(model, value), lambda: schema_of(model, {}))
