"""Keeps secrets out of the faults of a config, however their lines are broken.

A broken line puts its secret anywhere: in a key, in another key's value, or in a name. So the
secrets are looked for in the text, and not in the tree, and are taken out of finished messages.
"""

import difflib
import functools
import re

from ledbridge.ground.text import HIDDEN

_KEYS = ("token", "password")
_KEY_LENGTHS = range(4, 11)  # Only a word of such a length can be a misspelt key.
_KEY_LIKENESS = 0.75
_SEARCHED_CHARACTERS = 1000  # A key is looked for only this far into a line.
# Shorter pieces of a secret may be ordinary words, so they are hidden in fewer places.
_HIDDEN_ANYWHERE_LENGTH = 9
_PARTIAL_MATCH_LENGTH = 6

_NEXT_KEY = re.compile(r",\s*[a-z_]+:\s|\s#\s")
_PIECE = re.compile(r"""[^\s,:=#&*!"'{}\[\]\\]+""")
_QUOTED = re.compile(r'"(.*?)"(?=[\s,;:?]|$)')


@functools.lru_cache(1024)
def _misspelt(word: str) -> bool:
    if len(word) not in _KEY_LENGTHS:
        return False
    return bool(difflib.get_close_matches(word, _KEYS, n=1, cutoff=_KEY_LIKENESS))


def _alike(word: str, piece: str) -> bool:
    if min(len(word), len(piece)) < _PARTIAL_MATCH_LENGTH:
        return word == piece
    return word in piece or piece in word


def _after_key(line: str) -> str | None:
    """What follows a secret's key on a line, even a misspelt one."""
    for word in re.finditer(r"(?:^|\s)#|[a-z]+", line.lower()):
        if word[0].endswith("#"):
            break
        if found := re.search("|".join(_KEYS), word[0]):
            return line[word.start() + found.end() :]
        if _misspelt(word[0]):
            return line[word.end() :]
    return None


class Secrets:
    def __init__(self, text: str) -> None:
        self._lines: set[int] = set()
        self._pieces: set[str] = set()
        lines = text.split("\n")
        for number, line in enumerate(lines, 1):
            if (rest := _after_key(line[:_SEARCHED_CHARACTERS])) is not None:
                self._note(number, rest)
                if not rest.strip(" \t:=|>-") and lines[number:]:
                    # The key stands alone, so its value is on the next line.
                    self._note(number + 1, lines[number])

    def _note(self, number: int, rest: str) -> None:
        self._lines.add(number)
        self._pieces.update(_PIECE.findall(_NEXT_KEY.split(rest, 1)[0]))

    def on_line(self, number: int) -> bool:
        return number in self._lines

    def scrub(self, message: str) -> str:
        message = _QUOTED.sub(self._hide_if_secret, message)
        for piece in self._pieces:
            message = message.replace(f":{piece}", ":...").replace(f"={piece}", "=...")
            if len(piece) >= _HIDDEN_ANYWHERE_LENGTH:
                message = message.replace(piece, "...")
        return message

    def _hide_if_secret(self, quotation: re.Match[str]) -> str:
        return HIDDEN if self._may_hold_secret(quotation[1]) else quotation[0]

    def _may_hold_secret(self, shown: str) -> bool:
        if shown in _KEYS or not self._pieces:
            return False
        if _PIECE.search(_after_key(shown) or ""):
            return True
        words = _PIECE.findall(shown.removesuffix("..."))
        return any(_alike(word, piece) for word in words for piece in self._pieces)
