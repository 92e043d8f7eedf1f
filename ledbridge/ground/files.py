"""Text files, however an editor saved them, and the JSON files that a config names."""

import codecs
import contextvars
import json
import os
import re
import stat
from typing import Any

MAX_JSON_BYTES = 8 << 20

# Set while a config is read: its paths are relative to this.
FOLDER = contextvars.ContextVar("FOLDER", default="")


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
    return re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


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
    if len(raw) > MAX_JSON_BYTES:
        raise ValueError(f"that file is larger than the limit of {MAX_JSON_BYTES} bytes")
    try:
        return json.loads(decode(raw), strict=False)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"that file is not valid JSON at {where}: {error.msg}") from None
    except RecursionError:
        raise ValueError("that file is nested too deeply") from None
