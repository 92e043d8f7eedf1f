"""YAML text into dicts, lists and strings, with the line of every key.

The tree is built from the parser's events, and not by PyYAML's loader. So every scalar stays the
text that was typed, duplicate keys are seen, and nesting and aliases are bounded as they come.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import yaml

from ledbridge.config.secrecy import Secrets
from ledbridge.ground.files import decode
from ledbridge.ground.text import printable, quoted

MAX_BYTES = 1 << 20
MAX_DEPTH = 16
MAX_VALUES = 100_000  # Values are counted with every alias expanded.
_CHARACTERS_PER_VALUE = 100

_BARE_COLOUR = re.compile(r"[:\[,-]\s+(#(?:[0-9a-fA-F]{6}|[0-9a-fA-F]{3}))\b\s*(?:[,}\]#]|$)")
_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "map", "seq")),
}


class Unreadable(Exception):
    """A fault after which the rest of the file is not checked."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class Mapping(dict[str, Any]):
    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[str, int] = {}


class Sequence(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[int] = []


class Document:
    def __init__(self, raw: bytes) -> None:
        if len(raw) > MAX_BYTES:
            raise Unreadable(1, f"the file is larger than the limit of {MAX_BYTES} bytes")
        text = decode(raw)
        self.faults: list[tuple[int, str]] = []
        self._lines = text.split("\n")
        self._text = text
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        if control := re.search("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text):
            line = text.count("\n", 0, control.start()) + 1
            raise Unreadable(line, f"remove the control character {printable(control[0])}")
        parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        self._events: Iterator[Any] = yaml.parse(text, parser)
        try:
            self.root = self._read()
        except yaml.MarkedYAMLError as error:
            raise self._explain(error) from None

    @cached_property
    def _secrets(self) -> Secrets:
        return Secrets(self._text)

    def bare_colour(self, line: int) -> str | None:
        """The fix, if this line holds a colour that YAML takes for a comment."""
        if self._secrets.on_line(line):
            return None
        if 0 < line <= len(self._lines) and (match := _BARE_COLOUR.search(self._lines[line - 1])):
            return f'YAML reads {match[1]} as a comment; put it in quotes: "{match[1]}"'
        return None

    def _explain(self, error: yaml.MarkedYAMLError) -> Unreadable:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark] or [1]
        last = min(marks[-1], len(self._lines))
        for line in range(last, marks[0] - 1, -1):
            if "{" in self._lines[line - 1] and (fix := self.bare_colour(line)):
                return Unreadable(line, fix)
        if self._lines[last - 1].startswith("```"):
            return Unreadable(last, "remove this ``` line, which was copied along with the config")
        if "\t" in self._lines[last - 1]:
            return Unreadable(last, "YAML does not allow a tab here; indent with spaces")
        problem = "it cannot be read" if self._secrets.on_line(last) else error.problem or ""
        begun = f" {error.context} from line {marks[0]}" if error.context else ""
        return Unreadable(
            last,
            f"this is not valid YAML: {printable(problem)}{begun}; check the "
            "indentation, that a space follows each colon, and that brackets and quotes are closed",
        )

    def _read(self) -> Any:
        root = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, 0)
                if root is not None and value is not None:
                    raise Unreadable(
                        _line(event), "a second YAML document starts here; remove the ---"
                    )
                if value is not None:
                    root = value
        return root

    def _node(self, event: Any, depth: int) -> Any:
        before = self._values
        line = _line(event)
        if depth > MAX_DEPTH:
            raise Unreadable(line, f"this is nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise Unreadable(
                    line, f"no anchor {quoted(event.anchor)} is complete above this alias"
                )
            value, size = self._anchors[event.anchor]
            self._count(size, line)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise Unreadable(line, f"remove the YAML tag {quoted(event.tag)}; a config needs none")
        self._count(1, line)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(line, depth + 1)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = Sequence()
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._node(item, depth + 1))
                value.lines.append(_line(item))
        else:
            value = self._scalar(event)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise Unreadable(
                line, f"with its aliases expanded, the file passes the limit of {MAX_VALUES} values"
            )

    def _scalar(self, event: Any) -> str | None:
        text: str = event.value
        if "\ufffd" in text:
            self.faults.append((_line(event), "this line is not UTF-8; save the file as UTF-8"))
        # A long text counts as many values, so that aliases cannot multiply it without limit.
        self._count(len(text) // _CHARACTERS_PER_VALUE, _line(event))
        return None if event.implicit[0] and text in ("", "~") else text

    def _mapping(self, line: int, depth: int) -> Mapping:
        mapping = Mapping(line)
        merged = []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._node(event, depth)
            line = _line(event)
            value = self._node(next(self._events), depth)
            if not isinstance(key, str):
                self.faults.append((line, "a key must be a plain word"))
            elif key == "<<":
                others = value if isinstance(value, list) else [value]
                merged += [(each, line) for each in others]
            elif key in mapping:
                first = mapping.lines[key]
                self.faults.append(
                    (line, f"duplicate key {quoted(key)}, first on line {first}; keep one")
                )
            else:
                mapping[key], mapping.lines[key] = value, line
        for other, line in merged:
            if not isinstance(other, Mapping):
                self.faults.append((line, "<< takes an alias of a mapping"))
                continue
            for key in other.keys() - mapping.keys():
                mapping[key], mapping.lines[key] = other[key], other.lines[key]
        return mapping


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
