"""The state file, which keeps the controls through a power cut.

It is written on a thread, to a new file that then replaces the old one. Nothing that goes wrong
with it is more than a hint. A save changes only the controls that differ from the file's, so
whatever a later ledbridge wrote there is still there when that one returns.
"""

import contextlib
import errno
import json
import math
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import ValidationError

from ledbridge.controls.looks import colour_fields, look_fields
from ledbridge.controls.model import InputControls, InputLightControls, LightControls
from ledbridge.controls.places import Places
from ledbridge.controls.store import Controls
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.explain import SettingsT, explain
from ledbridge.ground.files import read_json
from ledbridge.ground.notices import Notices
from ledbridge.ground.text import quoted
from ledbridge.ground.values import STATE_FOLDER
from ledbridge.pixels.patterns import Look

FORMAT_VERSION = 1
# To spare an SD card, a save waits for the controls to be quiet, and so many saves may come in a
# row. After that, and while the controls never rest, there is one a minute.
QUIET_SECONDS = 1.5
SAVES_IN_A_ROW = 10
SPARING_SECONDS = 60.0
RETRY_SECONDS = 30.0
EXIT_SECONDS = 2.0
HINT_SECONDS = 3600.0
MAX_NAMED = 5  # A hint names this many bad values, and counts the rest.

State = dict[str, Any]  # This is the JSON of a file.

_TOPICS = "retained_topics"
_LONGEST_TOPIC = 4095
# These are left out while they are null.
_SELDOM_SET = "last_brightness", "last_colour", "edge", "enabled_edge"
_PLACES = "places"
_LIGHT_KEYS = set(LightControls.model_fields)
_INPUT_KEYS = set(InputControls.model_fields)
_SECTIONS = {"outputs": _LIGHT_KEYS, "inputs": _LIGHT_KEYS | _INPUT_KEYS}

_FOLDER_FIX = (
    f"Under systemd or Compose, use {STATE_FOLDER}/state.json; elsewhere, choose a folder that "
    "exists, and that the bridge may write to"
)


class Retained:
    """The topics that a broker keeps for this bridge, so that a later run can clear them up."""

    def __init__(self) -> None:
        self.topics: frozenset[str] = frozenset()
        self.changed: Callable[[], None] = lambda: None

    def replace(self, topics: Iterable[str]) -> None:
        wanted = frozenset(topics)
        if wanted != self.topics:
            self.topics = wanted
            self.changed()


def _light_fields(wanted: LightControls) -> State:
    return dict(wanted) | {
        "look": look_fields(wanted.look) if wanted.look else None,
        "last_colour": colour_fields(wanted.last_colour) if wanted.last_colour else None,
    }


def _state_of(kept: "Controls | _Contents", topics: frozenset[str]) -> State:
    inputs: State = {name: dict(each) for name, each in kept.inputs.items()}
    for name, each in kept.input_lights.items():
        inputs[name] = inputs.get(name, {}) | _light_fields(each)
    places = {key: dict(each) for key, each in kept.places._asdict().items()}
    return {
        _TOPICS: sorted(topics),
        "outputs": {name: _light_fields(each) for name, each in kept.outputs.items()},
        "inputs": inputs,
        _PLACES: places if inputs or kept.outputs else {},
    }


def _places_in(found: object, key: str) -> dict[str, str]:
    places = found.get(key) if isinstance(found, dict) else None
    if not isinstance(places, dict):
        return {}
    return {name: place for name, place in places.items() if isinstance(place, str)}


def _has_version(state: State) -> bool:
    return type(state.get("version")) is int and state["version"] >= 1


def _is_state(found: Any) -> bool:
    if not isinstance(found, dict):
        return False
    sections = [key for key in _SECTIONS if isinstance(found.get(key), dict)]
    if _has_version(found):
        return bool(sections) or found.keys() <= {"version", *_SECTIONS}
    # A config has outputs and inputs too, so with no version every entry must hold only controls.
    return bool(sections) and all(
        isinstance(entry, dict) and entry.keys() <= _SECTIONS[key]
        for key in sections
        for entry in found[key].values()
    )


def _is_topic(text: object) -> bool:
    if not isinstance(text, str) or not text.isprintable():
        return False
    return 0 < len(text) <= _LONGEST_TOPIC and "+" not in text and "#" not in text


class _Contents:
    """What a file holds, the controls that are understood in it, and the values that are not."""

    def __init__(self, found: Any) -> None:
        if not _is_state(found):
            raise ValueError("it does not hold the bridge's controls")
        self._found: State = found
        self.faults: list[str] = []
        self.outputs = {
            name: self._light(LightControls, f"output {quoted(name)}", keys)
            for name, keys in self._section("outputs").items()
        }
        self.inputs: dict[str, InputControls] = {}
        self.input_lights: dict[str, LightControls] = {}
        for name, keys in self._section("inputs").items():
            subject = f"input {quoted(name)}"
            is_light = isinstance(keys, dict) and not _LIGHT_KEYS.isdisjoint(keys)
            if is_light:
                self.input_lights[name] = self._light(InputLightControls, subject, keys)
            if not is_light or not _INPUT_KEYS.isdisjoint(keys):
                self.inputs[name] = self._salvage(InputControls, subject, keys)
        self.places = Places(*(_places_in(found.get(_PLACES), key) for key in Places._fields))
        listed = found.get(_TOPICS)
        self.topics = frozenset(filter(_is_topic, listed if isinstance(listed, list) else ()))
        self.understood = _state_of(self, self.topics)

    def text_with(self, live: State) -> bytes:
        """The file with these controls in place of its own, and all else as it was."""
        state: State = {"version": FORMAT_VERSION} | self._found
        if not _has_version(state):
            state["version"] = FORMAT_VERSION
        for section in _SECTIONS:
            entries = {}
            for name, controls in live[section].items():
                entries[name] = controls
                before = self.understood[section].get(name)
                written = self._found[section][name] if before else None
                if before and isinstance(written, dict):
                    changed = {
                        key: value for key, value in controls.items() if value != before.get(key)
                    }
                    entries[name] = controls | written | changed
                entries[name] = {
                    key: value
                    for key, value in entries[name].items()
                    if value is not None or key not in _SELDOM_SET
                }
            state[section] = entries
        for key in (_PLACES, _TOPICS):
            state.pop(key, None)
            if live[key]:
                state[key] = live[key]
        return json.dumps(state, indent=1).encode() + b"\n"

    def _section(self, key: str) -> State:
        section = self._found.get(key, {})
        if isinstance(section, dict):
            return section
        self.faults.append(f"{key} is {quoted(section)}, but must hold keys")
        return {}

    def _light(self, model: type[LightControls], subject: str, keys: object) -> LightControls:
        if isinstance(keys, dict) and isinstance(keys.get("look"), dict):
            keys = keys | {"look": self._salvage(Look, f"the look of {subject}", keys["look"])}
        return self._salvage(model, subject, keys)

    def _salvage(self, model: type[SettingsT], subject: str, keys: object) -> SettingsT:
        """Unknown keys are passed over, and each bad value gives way to its default."""
        if not isinstance(keys, dict):
            self.faults.append(f"{subject} is {quoted(keys)}, but must hold keys")
            return model()
        given = {key: value for key, value in keys.items() if key in model.model_fields}
        while True:
            try:
                return model.model_validate(given)
            except ValidationError as error:
                faults = explain(model, given, error)
            self.faults += [subject + fault.sentence for fault in faults]
            faulty = given.keys() & {fault.key for fault in faults}
            if not faulty:
                return model()
            given = {key: value for key, value in given.items() if key not in faulty}


def _replace(path: str, text: bytes) -> None:
    path = os.path.realpath(path)
    new = f"{path}.new"
    try:
        with open(new, "wb") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(new, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(new)
        raise
    folder = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class StateFile:
    """Keeps the live controls in a file. Only `load` takes any from it."""

    def __init__(self, path: str, controls: Controls, retained: Retained, reactor: Reactor) -> None:
        self.path = path
        self.notices = Notices("state_file", reactor.seconds)
        self._controls = controls
        self._reactor = reactor
        self._alarm = Alarm(reactor, self._save_if_due)
        self._thread: threading.Thread | None = None
        self._contents: _Contents | None = None  # This is None until the file has been examined.
        self._saved: State | None = None
        self._writable = True
        self._changed_at = -math.inf
        self._unsaved_since = math.inf
        self._rested_at = -math.inf  # Each save costs `SPARING_SECONDS`, and all are paid by then.
        self._retained = retained
        retained.changed = self.save_soon
        controls.listeners.append(self.save_soon)
        self.save_soon()

    def load(self) -> None:
        """Replace the controls with the file's. This blocks, so it is for the start alone."""
        self._contents = contents = self._examine()
        self._controls.outputs = dict(contents.outputs)
        self._controls.input_lights = dict(contents.input_lights)
        self._controls.inputs = dict(contents.inputs)
        self._controls.places = contents.places
        self._saved = contents.understood
        self._retained.topics = contents.topics
        if faults := contents.faults:
            named = ". ".join(fault[0].upper() + fault[1:] for fault in faults[:MAX_NAMED])
            if len(faults) > MAX_NAMED:
                named += f". There are {len(faults) - MAX_NAMED} more"
            text = f"{self.path} applies, but for these values; set them again. {named}."
            self.notices.hint("values", text, HINT_SECONDS)

    def close(self, wait: float = EXIT_SECONDS) -> None:
        self._controls.listeners.remove(self.save_soon)
        self._retained.changed = lambda: None
        # The first round waits for a write that is under way, and the second saves what is newer.
        for _ in range(2):
            self._save()
            if self._thread:
                self._thread.join(wait / 2)
        self._alarm.cancel()

    def _examine(self) -> _Contents:
        if not os.path.exists(self.path):
            if not os.access(os.path.dirname(self.path), os.W_OK):
                self._cannot_save("its folder is missing or read-only", _FOLDER_FIX)
        elif not (os.path.isfile(self.path) and os.access(self.path, os.R_OK)):
            self._writable = False  # The file may be someone else's.
            self._cannot_save("it is not a file that the bridge may read", _FOLDER_FIX)
        else:
            try:
                return _Contents(read_json(self.path))
            except ValueError as error:
                self._set_aside(str(error))
        return _Contents({"version": FORMAT_VERSION})

    def _set_aside(self, cause: str) -> None:
        aside = f"{self.path}.damaged"
        try:
            os.replace(self.path, aside)
            done = f"It was moved to {aside}"
        except OSError as error:
            self._writable = False  # A save would destroy it.
            self._cannot_save("a damaged file is in the way", "Remove it, and restart the bridge")
            done = f"It cannot be moved ({error.strerror})"
        text = f"{self.path} is damaged: {cause}. {done}, and no controls were taken from it."
        self.notices.hint("damaged", text, HINT_SECONDS)

    def save_soon(self, *changed: object) -> None:
        self._changed_at = self._reactor.seconds()
        self._unsaved_since = min(self._unsaved_since, self._changed_at)
        self._alarm.ring_by(self._due())

    def _due(self) -> float:
        quiet_at = min(self._changed_at + QUIET_SECONDS, self._unsaved_since + SPARING_SECONDS)
        return max(quiet_at, self._rested_at - (SAVES_IN_A_ROW - 1) * SPARING_SECONDS)

    def _save_if_due(self) -> None:
        if self._reactor.seconds() >= self._due():
            self._save()
        else:
            self._alarm.ring_by(self._due())

    def _save(self) -> None:
        if self._thread and self._thread.is_alive():
            self.save_soon()
            return
        self._unsaved_since = math.inf
        live = _state_of(self._controls, self._retained.topics)
        if self._writable and live != self._saved:
            self._thread = threading.Thread(target=self._write, args=[live], daemon=True)
            self._thread.start()
            self._rested_at = max(self._rested_at, self._reactor.seconds()) + SPARING_SECONDS
            self._alarm.ring_by(self._reactor.seconds() + RETRY_SECONDS)

    def _write(self, live: State) -> None:
        if self._contents is None:
            self._contents = self._examine()
        if not self._writable:
            return
        try:
            _replace(self.path, self._contents.text_with(live))
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            self._cannot_save(
                str(error.strerror), "Make room on that disk" if full else _FOLDER_FIX
            )
        else:
            self._saved = live
            self.notices.clear("save", f"{self.path} can be written again")

    def _cannot_save(self, cause: str, fix: str) -> None:
        text = f"cannot write {self.path}: {cause}, so controls will end at a restart. {fix}."
        self.notices.hint("save", text, math.inf)
