"""Text files, however an editor saved them, and the JSON files that a config names."""

import codecs
import contextvars
import json
import os
import stat
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

MAX_JSON_BYTES = 8 << 20

# Set while a config is read: its paths are relative to this.
FOLDER = contextvars.ContextVar("FOLDER", default="")

ParsedT = TypeVar("ParsedT")


class Reading:
    """What one load of a config has parsed so far. The next load starts with nothing."""

    def __init__(self) -> None:
        self.file_bytes = 0
        # Each value is kept beside its outcome, so that no other list can take its id.
        self.outcomes: dict[Hashable, tuple[object, object]] = {}


READING = contextvars.ContextVar[Reading | None]("READING", default=None)


def parse_once(parse: Callable[[object], ParsedT], value: object) -> ParsedT:
    """Within a load, each file or aliased list gives one shared object, or one refusal."""
    reading = READING.get()
    if reading is None:
        return parse(value)
    key = parse, _file_identity(value) if isinstance(value, str) else id(value)
    if key not in reading.outcomes:
        try:
            reading.outcomes[key] = value, parse(value)
        except ValueError as error:
            # The traceback would keep all of the file's JSON in memory.
            reading.outcomes[key] = value, ValueError(str(error))
    _, outcome = reading.outcomes[key]
    if isinstance(outcome, ValueError):
        raise ValueError(str(outcome))
    return cast(ParsedT, outcome)


def _file_identity(name: str) -> Hashable:
    """It is the same for every spelling of a path, and for every link to its file."""
    path = beside_config(name)
    try:
        found = os.stat(path)
    except OSError:
        return path
    if not found.st_ino:  # Some file systems do not number their files.
        return os.path.realpath(path)
    return found.st_dev, found.st_ino


def beside_config(path: str) -> str:
    return os.path.abspath(os.path.join(FOLDER.get(), path.strip()))


def decode(raw: bytes) -> str:
    """Bytes of a legacy code page become U+FFFD, which is harmless in a comment."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif raw[:2].count(0) == 1:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    text = raw.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def read_json(name: str) -> Any:
    """Raises a ValueError that finishes the sentence "KEY is NAME, but ..."."""
    try:
        path = beside_config(name)
        if not stat.S_ISREG(os.stat(path).st_mode):  # a pipe would never open
            raise ValueError(f"{path} is not a file")
        with open(path, "rb") as file:
            raw = file.read(MAX_JSON_BYTES + 1)
    except OSError as error:
        raise ValueError(
            f"{path} cannot be read: {error.strerror}; put the file in the config's folder"
        ) from None
    if reading := READING.get():
        reading.file_bytes += len(raw)
    if len(raw) > MAX_JSON_BYTES:
        raise ValueError(f"that file is larger than the limit of {MAX_JSON_BYTES} bytes")
    try:
        # The hooks are Python, so other threads get their turns while a large file is parsed.
        return json.loads(
            decode(raw),
            strict=False,
            parse_int=lambda text: int(text),
            object_hook=lambda keys: keys,
        )
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"that file is not valid JSON at {where}: {error.msg}") from None
    except RecursionError:
        raise ValueError("that file is nested too deeply") from None
