"""Validates one block of keys against its settings model, and reports each fault at its line."""

from collections.abc import Callable
from typing import Generic, NamedTuple

from pydantic import ValidationError

from ledbridge.config.document import Mapping
from ledbridge.ground.explain import SettingsT, explain
from ledbridge.ground.text import nearest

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
        "protobuf",
        "host",
        "awa",
        "matrix",
        "map",
        "relay",
        "latitude",
        "longitude",
        "files",
    ]
)


class Block(NamedTuple, Generic[SettingsT]):
    """Valid settings, and where they were written."""

    subject: str
    settings: SettingsT
    keys: Mapping

    def line(self, key: str) -> int:
        return self.keys.lines.get(key, self.keys.line)


def validate(
    model: type[SettingsT],
    subject: str,
    keys: Mapping,
    report: Report,
    bare_colour: Callable[[int], str | None],
) -> Block[SettingsT] | None:
    """Report every fault of a block. What is left of it is returned, if that can be trusted."""
    given = dict(keys)
    trusted = True
    known = list(model.model_fields)
    essential = _SHAPING_KEYS | {key for key in known if model.model_fields[key].is_required()}
    empty = [key for key in known if key in keys and keys[key] is None]
    for key in empty:
        fix = bare_colour(keys.lines[key]) or "give it one, or remove the key"
        report(keys.lines[key], f"{subject}: {key} has no value; {fix}")
        del given[key]
        if key in _SHAPING_KEYS:
            trusted = False
    # Each round leaves out the faulty keys, so that faults which they hid are found too.
    while True:
        try:
            settings = model.model_validate(given)
            return Block(subject, settings, keys) if trusted else None
        except ValidationError as error:
            faults = [fault for fault in explain(model, given, error) if fault.key not in empty]
        for key, sentence, line in faults:
            report(line or keys.lines.get(key, keys.line), subject + sentence)
        faulty = {fault.key for fault in faults}
        if not faulty or not faulty <= given.keys():
            return None
        given = {key: value for key, value in given.items() if key not in faulty}
        meant = {key if key in known else nearest(key, known) for key in faulty}
        if any(key in essential and key not in given for key in meant):
            return None
