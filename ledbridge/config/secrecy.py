"""Keeps secrets out of the faults of a config, however their lines are broken.

A broken line puts its secret anywhere: in a key, in another key's value, or in a name. So the
secrets are looked for in the text, and not in the tree, and are taken out of finished messages.
"""

import difflib
import functools
import re

from ledbridge.ground.text import HIDDEN

_KEYS = ("token", "password")
_NEXT_KEY = re.compile(r",\s*[a-z_]+:\s|\s#\s")
_PIECE = re.compile(r"""[^\s,:=#&*!"'{}\[\]\\]+""")
_QUOTED = re.compile(r'"(.*?)"(?=[\s,;:?]|$)')


@functools.lru_cache(1024)
def _misspelt(word: str) -> bool:
    return 3 < len(word) < 11 and bool(difflib.get_close_matches(word, _KEYS, 1, 0.75))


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
            if (rest := _after_key(line[:1000])) is not None:
                self._note(number, rest)
                if not rest.strip(" \t:=|>-") and lines[number:]:  # its value is on the next line
                    self._note(number + 1, lines[number])

    def _note(self, number: int, rest: str) -> None:
        self._lines.add(number)
        self._pieces.update(_PIECE.findall(_NEXT_KEY.split(rest, 1)[0]))

    def on_line(self, number: int) -> bool:
        return number in self._lines

    def scrub(self, message: str) -> str:
        message = _QUOTED.sub(lambda found: HIDDEN if self._in(found[1]) else found[0], message)
        for piece in self._pieces:
            message = message.replace(f":{piece}", ":...").replace(f"={piece}", "=...")
            message = message.replace(piece, "...") if len(piece) > 8 else message
        return message

    def _in(self, shown: str) -> bool:
        words = _PIECE.findall(shown.removesuffix("..."))
        if shown in _KEYS or not self._pieces:
            return False
        return bool(_PIECE.search(_after_key(shown) or "")) or any(
            word == piece or (min(len(word), len(piece)) > 5 and (word in piece or piece in word))
            for word in words
            for piece in self._pieces
        )
