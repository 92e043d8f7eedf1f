"""The log: one line a message on stderr, whatever the message holds."""

import logging
import sys

from ledbridge.ground.text import printable

log = logging.getLogger("ledbridge")


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        return f"{when} {record.levelname.lower():7} {printable(record.getMessage())}"


def log_to(handler: logging.Handler | None = None) -> None:
    handler = handler or logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine())
    logging.raiseExceptions = False  # a full disk or a closed pipe must not stop the strips
    log.handlers = [handler]
    log.propagate = False
    log.setLevel(logging.INFO)
