"""Text files, however an editor saved them, and the JSON files that a config names."""

import codecs
import contextvars
import io
import json
import os
import re
import stat
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, cast

MAX_JSON_BYTES = 8 << 20

# While a config is read, this holds the folder that its paths are relative to.
FOLDER = contextvars.ContextVar("FOLDER", default="")

ParsedT = TypeVar("ParsedT")

# Each pattern takes strings whole, so that nothing in one is mistaken for its `found` group.
# A string or a comment that never ends matches to the end of the text, which keeps the time linear.
_STRING = r'"[^"]*"?'
_COMMENT = re.compile(_STRING + r"|(?P<found>//[^\n]*|/\*.*?\*/)|/\*.*", re.DOTALL)
_TRAILING_COMMA = re.compile(_STRING + r"|[\[{]\s*,|(?P<found>,)(?=\s*[\]}])")
_BRACE = re.compile(_STRING + r"|(?P<found>[{}])")

# The json module's errors carry no code, so each fix is found by the start of the message.
_FIXES = {
    "Expecting ','": "look for a missing comma, bracket or quote, there or just before",
    "Expecting ':'": "put a colon after the key",
    "Expecting property": "put the key in double quotes, or remove what is extra",
    "Expecting value": "write a number such as 0.5, text in double quotes, a list or a block",
    "Extra data": "remove what follows, or a closing bracket that comes too early",
    "Invalid \\": "write each backslash twice",
    "Unterminated string": "close it with a double quote",
}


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
    """A key that is the same for every spelling of a path, and for every link to its file."""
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
    """A file's text. Bytes of a legacy code page become U+FFFD, which is harmless in a comment."""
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


class JsonText:
    """JSON that may have comments and trailing commas. `subject` starts each error's sentence."""

    def __init__(self, text: str, subject: str) -> None:
        self._text = text
        self._objects: list[object] = []  # These are in the order of their closing braces.
        try:
            self.value = self._parse()
        except json.JSONDecodeError as error:
            where = f"line {error.lineno}, column {error.colno}"
            raise ValueError(f"{subject} is not valid JSON at {where}: {_advice(error)}") from None
        except RecursionError:
            raise ValueError(f"{subject} is nested too deeply") from None
        except ValueError:
            raise ValueError(f"{subject} has a number with too many digits; shorten it") from None

    def line_of(self, wanted: object) -> int | None:
        """Where an object in `value` starts. This reads the text again, so it is for errors."""
        objects = iter(self._objects)
        starts = []
        for start, _ in _spans(_BRACE, self._text):
            if self._text[start] == "{":
                starts.append(start)
                continue
            opening = starts.pop()
            if next(objects) is wanted:
                return self._text.count("\n", 0, opening) + 1
        return None

    def _parse(self) -> Any:
        try:
            return self._parse_plain()
        except json.JSONDecodeError:
            self._objects.clear()
        self._text = _blank(_TRAILING_COMMA, _blank(_COMMENT, self._text))
        return self._parse_plain()

    def _parse_plain(self) -> Any:
        # The hooks are Python, so other threads get their turns while a large file is parsed.
        return json.loads(
            self._text, strict=False, parse_int=lambda text: int(text), object_hook=self._keep
        )

    def _keep(self, keys: dict[str, Any]) -> dict[str, Any]:
        self._objects.append(keys)
        return keys


def _spans(pattern: re.Pattern[str], text: str) -> Iterator[tuple[int, int]]:
    """Where the pattern's `found` group is, outside of strings."""
    # With these two escapes covered up, every string ends at the next quote.
    covered = text.replace("\\\\", "__").replace('\\"', "__")
    return (match.span() for match in pattern.finditer(covered) if match["found"])


def _blank(pattern: re.Pattern[str], text: str) -> str:
    """Puts spaces in place of what is found, so that the rest keeps its line and column."""
    result = io.StringIO()
    done = 0
    for start, end in _spans(pattern, text):
        result.write(text[done:start])
        result.write("\n".join(" " * len(line) for line in text[start:end].split("\n")))
        done = end
    result.write(text[done:])
    return result.getvalue()


def _advice(error: json.JSONDecodeError) -> str:
    if error.doc.startswith("/*", error.pos):
        return "this comment never ends; close it with */"
    if error.pos == len(error.doc):
        return "it ends too early; close its brackets, or copy it again"
    for start, fix in _FIXES.items():
        if error.msg.startswith(start):
            return f"{error.msg.removesuffix(' starting at')}; {fix}"
    return error.msg


def read_json(name: str) -> Any:
    """The value in a JSON file. It raises as `open_json` does."""
    return open_json(name).value


def open_json(name: str) -> JsonText:
    """Read a JSON file, or raise a ValueError that finishes the sentence "KEY is NAME, but ..."."""
    try:
        path = beside_config(name)
        if not stat.S_ISREG(os.stat(path).st_mode):  # Opening a pipe could block for ever.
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
    return JsonText(decode(raw), "that file")
