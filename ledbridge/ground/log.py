"""The log: one line a message on stderr, whatever the message holds."""

import logging
import os
import sys

from ledbridge.ground.text import printable

log = logging.getLogger("ledbridge")

_STDERR = 2
_JOURNAL_ERROR = "<3>"
_JOURNAL_WARNING = "<4>"
_JOURNAL_INFO = "<6>"


def journal_prefix(level: int) -> str:
    """What gives a line its priority, if stderr is systemd's journal."""
    try:
        found = os.fstat(_STDERR)
    except OSError:
        return ""
    if os.environ.get("JOURNAL_STREAM") != f"{found.st_dev}:{found.st_ino}":
        return ""
    if level >= logging.ERROR:
        return _JOURNAL_ERROR
    if level >= logging.WARNING:
        return _JOURNAL_WARNING
    return _JOURNAL_INFO


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        head = journal_prefix(record.levelno) or f"{when} {record.levelname.lower():7} "
        return head + printable(record.getMessage())


def log_to(handler: logging.Handler | None = None) -> None:
    handler = handler or logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine())
    logging.raiseExceptions = False  # A full disk or a closed pipe must not stop the strips.
    log.handlers = [handler]
    log.propagate = False
    log.setLevel(logging.INFO)
