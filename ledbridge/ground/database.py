"""The rows of a table, in an SQLite file that a config names."""

import contextlib
from pathlib import Path
from typing import Any

from ledbridge.ground.files import MAX_JSON_BYTES, READING, beside_config
from ledbridge.ground.text import printable

_SIGNATURE = b"SQLite format 3\0"
_MOST_ROWS = 10_000


def is_database(name: str) -> bool:
    path = Path(beside_config(name))
    try:
        if not path.is_file():  # Opening a pipe could block for ever.
            return False
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read_table(name: str, table: str) -> list[dict[str, Any]]:
    """No rows if there is no such table. It raises as `open_json` does."""
    import sqlite3  # Few configs need it, and it would slow every start.

    path = Path(beside_config(name))
    # A read-only open may still make files beside the database, or fail where it cannot. It is
    # needed only if the newest changes are in a write-ahead log.
    mode = "mode=ro" if Path(f"{path}-wal").is_file() else "immutable=1"
    rows: list[dict[str, Any]] = []
    size = 0
    try:
        with contextlib.closing(
            sqlite3.connect(f"{path.as_uri()}?{mode}", timeout=1, uri=True)
        ) as file:
            file.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_JSON_BYTES)
            file.row_factory = sqlite3.Row
            # A view of that name is passed over, as its query might never end.
            listed = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?"
            if not file.execute(listed, (table,)).fetchone():
                return rows
            for row in file.execute(f'SELECT * FROM "{table}"'):
                rows.append(dict(row))
                size += sum(len(each) for each in row if isinstance(each, str | bytes))
                if size > MAX_JSON_BYTES or len(rows) > _MOST_ROWS:
                    raise ValueError("that database is too large; export the settings instead")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise ValueError(
            f"that database cannot be read: {printable(str(error)[:80])}; stop its program and "
            "copy it again, or export the settings"
        ) from None
    if reading := READING.get():
        reading.file_bytes += size
    return rows
