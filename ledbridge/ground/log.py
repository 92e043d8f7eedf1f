"""The log: one line a message on stderr, whatever the message holds."""

import logging
import os
import sys

from ledbridge.ground.text import printable

log = logging.getLogger("ledbridge")


def journal_prefix(level: int) -> str:
    """What gives a line its priority, if stderr is systemd's journal."""
    try:
        found = os.fstat(2)
    except OSError:
        return ""
    if os.environ.get("JOURNAL_STREAM") != f"{found.st_dev}:{found.st_ino}":
        return ""
    return "<3>" if level >= logging.ERROR else "<4>" if level >= logging.WARNING else "<6>"


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        head = journal_prefix(record.levelno) or f"{when} {record.levelname.lower():7} "
        return head + printable(record.getMessage())


def log_to(handler: logging.Handler | None = None) -> None:
    handler = handler or logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine())
    logging.raiseExceptions = False  # a full disk or a closed pipe must not stop the strips
    log.handlers = [handler]
    log.propagate = False
    log.setLevel(logging.INFO)
