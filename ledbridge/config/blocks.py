"""Validates one block of keys against its settings model, and words each fault."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ledbridge.config.document import Mapping
from ledbridge.config.secrecy import HIDDEN
from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.text import nearest, printable, quoted, suggestion

SettingsT = TypeVar("SettingsT", bound=Settings)
Report = Callable[[int, str], None]

# If one of these is wrong, its default would make the checks between blocks find false faults.
_SHAPING_KEYS = frozenset(
    [
        "pixels",
        "universes",
        "channels_per_universe",
        "start_channel",
        "format",
        "columns",
        "lines",
        "channels",
        "listen",
        "device",
        "pty",
        "input_pixels",
        "output_pixels",
        "stretch",
        "khz",
        "color",
    ]
)
_PYDANTIC = {
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be one word or text",
}


class Block(NamedTuple, Generic[SettingsT]):
    """Valid settings, and where they were written."""

    subject: str
    settings: SettingsT
    keys: Mapping

    def line(self, key: str) -> int:
        return self.keys.lines.get(key, self.keys.line)


def explain(
    model: type[Settings], given: dict[str, Any], error: ValidationError
) -> list[tuple[str, str]]:
    """(key, sentence) for each fault. A sentence follows the name of the block."""
    faults = error.errors()
    known = list(model.model_fields)
    meant = {nearest(key, known) for key in given if key not in known}
    return [
        _sentence(fault, known, given, model.has_secret)
        for fault in faults
        if not (fault["type"] == "missing" and fault["loc"][0] in meant)
    ]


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


def validate(
    model: type[SettingsT],
    subject: str,
    keys: Mapping,
    report: Report,
    bare_colour: Callable[[int], str | None],
) -> Block[SettingsT] | None:
    """Report every fault of a block. What is left of it is returned, if that can be trusted."""
    given, trusted = dict(keys), True
    known = list(model.model_fields)
    empty = [key for key in known if key in keys and keys[key] is None]
    for key in empty:
        fix = bare_colour(keys.lines[key]) or "give it one, or remove the key"
        report(keys.lines[key], f"{subject}: {key} has no value; {fix}")
        del given[key]
        trusted = trusted and key not in _SHAPING_KEYS
    while True:
        try:
            settings = model.model_validate(given)
            return Block(subject, settings, keys) if trusted else None
        except ValidationError as error:
            faults = [fault for fault in explain(model, given, error) if fault[0] not in empty]
        for key, sentence in faults:
            report(keys.lines.get(key, keys.line), subject + sentence)
        faulty = {key for key, _ in faults}
        meant = {key if key in known else nearest(key, known) for key in faulty}
        required = {key for key in known if model.model_fields[key].is_required()}
        if (
            not faulty
            or not faulty <= given.keys()
            or meant & (_SHAPING_KEYS | required) - (given.keys() - faulty)
        ):
            return None
        given = {key: value for key, value in given.items() if key not in faulty}
