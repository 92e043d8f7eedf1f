"""Words what pydantic finds wrong with a block of keys, and with the blocks inside it."""

from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError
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
    sentence: str  # it follows the name of the block
    line: int | None = None  # if that is not the key's own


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
        lines, start = getattr(value, "lines", {}), getattr(value, "line", None)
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
            found.append(Fault(*_sentence(fault, known, given, model.has_secret)))
    return found


def _sentence(
    fault: ErrorDetails, known: list[str], given: dict[str, Any], secret: bool
) -> tuple[str, str]:
    key = str(fault["loc"][0]) if fault["loc"] else ""
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return cause.key, f": {cause}"
    if not key:
        return key, f": {printable(str(cause or fault['msg']))}"
    if len(fault["loc"]) == 1 and fault["type"] == "missing":
        return key, f' needs the key "{key}"'
    if key not in known:
        # Beside a secret, only a slip of the pen is safe to repeat.
        slip = (close := nearest(key, known)) and len(key) <= len(close) + 1
        shown = HIDDEN if secret and not slip else quoted(key)
        if ":" in key and given.get(key) is None:
            return key, f" has no key {shown}; put a space after the colon"
        return key, f" has no key {shown}; {suggestion(key, known)}"
    if fault["type"] == "literal_error":
        choices = fault["ctx"]["expected"].replace("'", "")
        close = nearest(str(given.get(key)), choices.replace(" or ", ", ").split(", "))
        right = f"must be {choices}" + (f'; did you mean "{close}"?' if close else "")
    else:
        right = str(cause or _PYDANTIC.get(fault["type"]) or fault["msg"].removeprefix("Input "))
    return key, f": {key} is {quoted(given.get(key))}, but {printable(right)}"


def block(model: type[Settings]) -> Parsed:
    """Marks an `Annotated` type as a block of keys inside another."""
    return Parsed(lambda value: inner(model, value), lambda: schema_of(model, {}))
