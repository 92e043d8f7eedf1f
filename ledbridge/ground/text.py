"""Text from users and the network, made fit to stand in a message."""

import difflib
from collections.abc import Iterable

HIDDEN = "(not shown, as it may hold a secret)"
_MAX_SHOWN_LENGTH = 64
_MAX_COMPARED_LENGTH = 64
_MAX_LISTED_CHOICES = 30


def printable(text: str) -> str:
    """Spell out control characters, so that text cannot forge a line or drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object) -> str:
    """A value as a message shows it: short, and on one line."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    text = str(value)
    if len(text) > _MAX_SHOWN_LENGTH:
        text = text[: _MAX_SHOWN_LENGTH - len("...")] + "..."
    return f'"{printable(text)}"'


def nearest(word: str, choices: Iterable[str]) -> str | None:
    by_lower = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:_MAX_COMPARED_LENGTH].lower(), by_lower, n=1)
    return by_lower[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """What would be right in place of an unknown word."""
    known = list(choices)
    if match := nearest(word, known):
        return f"did you mean {quoted(match)}?"
    if not known:
        return "there are none to choose from"
    return "choose from " + printable(", ".join(known[:_MAX_LISTED_CHOICES]))
