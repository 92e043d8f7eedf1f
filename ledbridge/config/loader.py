"""From a file to a Config, or to a ConfigError that lists every fault at once."""

import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ledbridge.config import blocks, checks, timetables
from ledbridge.config.blocks import Block
from ledbridge.config.document import MAX_BYTES, Document, Mapping, Sequence, Unreadable
from ledbridge.config.hyperion import HyperionSettings
from ledbridge.config.model import INPUTS, OUTPUTS, Config, TopLevel, WebSettings
from ledbridge.config.mqtt import MqttSettings
from ledbridge.config.registry import Registry, UnusableType
from ledbridge.config.secrecy import Secrets
from ledbridge.config.supplies import SupplySettings
from ledbridge.ground.errors import ConfigError
from ledbridge.ground.explain import SettingsT, suggested_key
from ledbridge.ground.files import FOLDER, MAX_JSON_BYTES, READING, Reading, decode
from ledbridge.ground.text import printable, quoted
from ledbridge.ground.values import SWITCH
from ledbridge.pixels.router import Route
from ledbridge.timetable.place import PlaceSettings

MAX_ENTRIES = 256  # This limits the inputs, the outputs and the supplies, each on their own.
MAX_NAME_LENGTH = 64
MAX_ROUTES = 2048
MAX_FAULTS = 100
MAX_FAULTY_BYTES = 4 * MAX_JSON_BYTES  # A config with a fault stops after this much of its files.

_MAY_BE_EMPTY = "inputs", "routes", "supplies"

# Pydantic builds each model when it is first used, which two threads must not do at once.
_ONE_LOAD = threading.Lock()


def load(path: str) -> Config:
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        fix = "write one with ledbridge init, or name another file"
        if isinstance(error, IsADirectoryError):
            fix = "name the file (Docker makes a folder of a mounted path that does not exist)"
        elif isinstance(error, PermissionError):
            fix = "let the bridge's user read it"
        raise ConfigError([f"{printable(path)}: {error.strerror}; {fix}"]) from None
    return parse(raw, path)


def parse(raw: bytes, path: str | None = "config.yaml") -> Config:
    """With no `path`, the text is in no file yet, so its faults name no place."""

    def located(notes: list[tuple[int, str]]) -> list[str]:
        ordered = sorted(dict.fromkeys(notes), key=lambda note: note[0])
        secrets = Secrets(decode(raw[:MAX_BYTES]) if notes else "")
        if path is None:
            return [secrets.scrub(message) for _, message in ordered]
        return [f"{printable(path)}:{line}: {secrets.scrub(message)}" for line, message in ordered]

    faults: list[tuple[int, str]] = []
    reading = Reading()
    folder_before = FOLDER.set(os.path.dirname(path or ""))
    reading_before = READING.set(reading)
    try:
        document = Document(raw)
        faults += document.faults[:MAX_FAULTS]
        with _ONE_LOAD:
            parts = _Reader(document, faults, reading).read()
    except Unreadable as error:
        raise ConfigError(located([*faults, (error.line, str(error))])) from None
    finally:
        FOLDER.reset(folder_before)
        READING.reset(reading_before)
    if path and parts.state_file and os.path.realpath(parts.state_file) == os.path.realpath(path):
        line = document.root.lines["state_file"]
        faults.append((line, "state_file is this config itself; name another file"))
    if faults:
        raise ConfigError(located(faults))
    return Config(
        inputs={name: block.settings for name, block in parts.inputs.items() if block},
        outputs={name: block.settings for name, block in parts.outputs.items() if block},
        routes=[block.settings for block in parts.routes],
        web=parts.web.settings if parts.web else None,
        warnings=located(checks.warnings(parts)),
        supplies={name: block.settings for name, block in parts.supplies.items() if block},
        mqtt=parts.mqtt.settings if parts.mqtt else None,
        state_file=parts.state_file,
        hyperion=parts.hyperion.settings if parts.hyperion else None,
        place=parts.place.settings if parts.place else None,
    )


class _Reader:
    def __init__(self, document: Document, faults: list[tuple[int, str]], reading: Reading) -> None:
        if not isinstance(document.root, Mapping):
            what = "is empty" if document.root is None else "holds no keys"
            raise Unreadable(
                1,
                f"the file {what}; it needs inputs, outputs and routes, as in config.example.yaml",
            )
        self._root = document.root
        self._document = document
        self._faults = faults
        self._reading = reading

    def read(self) -> checks.Parts:
        top = Mapping(self._root.line)
        for key, value in self._root.items():
            if value is not None or key not in _MAY_BE_EMPTY:
                top[key] = value
        top.lines = self._root.lines
        general = self._block(TopLevel, "the config", top)
        if "outputs" not in self._root or self._root["outputs"] == {}:
            line = self._root.lines.get("outputs", self._root.line)
            # A misspelling of the key has been reported already, with its fix.
            if not any(suggested_key(TopLevel, top, key) == "outputs" for key in top):
                self._report(line, 'the config needs the key "outputs", with at least one strip')
        shared = {"fps": general.settings.fps} if general else {}
        parts = checks.Parts(
            web=self._web(),
            inputs=self._typed_blocks(
                "input", INPUTS, lambda found: found.Settings, lambda canvas: canvas.size, {}
            ),
            outputs=self._typed_blocks(
                "output", OUTPUTS, lambda found: found, lambda chip: chip.pixels, shared
            ),
            routes=[],
            supplies=self._supplies(),
            mqtt=self._mqtt(),
            hyperion=self._hyperion(),
            place=self._place(),
            state_file=general.settings.state_file if general else None,
        )
        self._routes(parts)
        checks.check(parts, self._report)
        # A place that is at fault has been reported, and nothing can be checked against it.
        if parts.place or self._root.get("place") is None:
            timetables.check(parts.place, parts.controlled(), self._report)
        return parts

    def _report(self, line: int, message: str) -> None:
        if len(self._faults) >= MAX_FAULTS:
            raise Unreadable(line, f"checking stopped after {MAX_FAULTS} faults; mend these first")
        self._faults.append((line, message))

    def _block(
        self, model: type[SettingsT], subject: str, keys: Mapping
    ) -> Block[SettingsT] | None:
        if self._faults and self._reading.file_bytes > MAX_FAULTY_BYTES:
            text = "checking stopped here, as the maps and layouts are large; mend the faults first"
            raise Unreadable(keys.line, text)
        return blocks.validate(model, subject, keys, self._report, self._document.bare_colour)

    def _web(self) -> Block[WebSettings] | None:
        value = self._root.get("web", "true")
        line = self._root.lines.get("web", 0)
        if isinstance(value, Mapping):
            return self._block(WebSettings, "web", value)
        switch = SWITCH.get(str(value).lower())
        if switch is None and value is not None:
            self._report(line, "web must be false, or keys such as {listen: 127.0.0.1:8088}")
        return Block("web", WebSettings.model_validate({}), Mapping(line)) if switch else None

    def _mqtt(self) -> Block[MqttSettings] | None:
        if isinstance(value := self._root.get("mqtt"), Mapping):
            return self._block(MqttSettings, "mqtt", value)
        if value is not None and SWITCH.get(str(value).lower()) is not False:
            self._report(
                self._root.lines["mqtt"], "mqtt must hold keys, as in {host: 192.168.1.10}"
            )
        return None

    def _hyperion(self) -> Block[HyperionSettings] | None:
        value = self._root.get("hyperion", "false")
        line = self._root.lines.get("hyperion", 0)
        if isinstance(value, Mapping):
            return self._block(HyperionSettings, "hyperion", value)
        # A key whose own keys are all commented out is still there, so it is on.
        switch = True if value is None else SWITCH.get(str(value).lower())
        if switch is None:
            self._report(line, "hyperion must be {}, false, or keys such as {listen: 8090}")
        return self._block(HyperionSettings, "hyperion", Mapping(line)) if switch else None

    def _place(self) -> Block[PlaceSettings] | None:
        if isinstance(value := self._root.get("place"), Mapping):
            return self._block(PlaceSettings, "place", value)
        if value is not None:
            text = "place must hold keys, as in {zone: Europe/London}"
            self._report(self._root.lines["place"], text)
        return None

    def _entries(
        self, kind: str, plural: str, first_key: str
    ) -> Iterator[tuple[str, str, int, Mapping | None]]:
        """The name, subject, line and keys of each entry of a section."""
        section = self._root.get(plural)
        line = self._root.lines.get(plural, 1)
        if section is None:
            return
        if not isinstance(section, Mapping):
            example = f"`name: {{{first_key}: ...}}`"
            self._report(line, f"{plural} must give each a name, as in {example}, with no dash")
            return
        if len(section) > MAX_ENTRIES:
            raise Unreadable(line, f"there are {len(section)} {plural}; the limit is {MAX_ENTRIES}")
        for name, written in section.items():
            subject = f"{kind} {quoted(name)}"
            line = section.lines[name]
            if (
                not name.isprintable()
                or not 0 < len(name) <= MAX_NAME_LENGTH
                or not name.strip(". ")
            ):
                rule = f"a name is 1 to {MAX_NAME_LENGTH} printable characters, not only dots"
                self._report(line, f"{subject}: {rule}")
            if not isinstance(written, Mapping):
                text = f"{subject} must hold keys, indented below it, starting with {first_key}"
                self._report(line, text)
            yield name, subject, line, written if isinstance(written, Mapping) else None

    def _supplies(self) -> dict[str, Block[SupplySettings] | None]:
        return {
            name: None if keys is None else self._block(SupplySettings, subject, keys)
            for name, subject, _, keys in self._entries("supply", "supplies", "outputs")
        }

    def _typed_blocks(
        self,
        kind: str,
        registry: Registry,
        model_of: Callable[[Any], Any],
        size_of: Callable[[Any], int],
        shared: dict[str, Any],
    ) -> dict[str, Block[Any] | None]:
        """The inputs or the outputs. `shared` holds the defaults that the top level sets."""
        found: dict[str, Block[Any] | None] = {}
        total = checks.Total(f"{kind}s")
        for name, subject, line, written in self._entries(kind, f"{kind}s", "type"):
            found[name] = None
            if written is None:
                continue
            keys = Mapping(line)
            keys.update(shared | written)
            keys.lines = written.lines
            if not isinstance(keys.get("type"), str):
                self._report(
                    line, f'{subject} needs the key "type": one of {", ".join(registry.names())}'
                )
                continue
            keys["type"] = keys["type"].strip().lower()
            try:
                found[name] = self._block(model_of(registry.load(keys["type"])), subject, keys)
            except UnusableType as error:
                self._report(keys.lines["type"], f"{subject}: {error}")
            if block := found[name]:
                total.add(block, size_of(block.settings))
        return found

    def _routes(self, parts: checks.Parts) -> None:
        section = self._root.get("routes")
        line = self._root.lines.get("routes", 1)
        if section is None:
            return
        if not isinstance(section, Sequence):
            self._report(line, "routes must be a list: start each route with a dash and a space")
            return
        if len(section) > MAX_ROUTES:
            raise Unreadable(line, f"there are {len(section)} routes; the limit is {MAX_ROUTES}")
        total = checks.Total("routes")
        for number, (keys, line) in enumerate(zip(section, section.lines, strict=True), 1):
            subject = f"route {number}"
            if not isinstance(keys, Mapping):
                self._report(line, f"{subject} must hold keys, as in {{input: tv, output: strip}}")
                continue
            checks.check_names(parts, subject, keys, self._report)
            if block := self._block(Route, subject, keys):
                checks.check_route(parts, block, total, self._report)
                parts.routes.append(block)
