"""Twisted's reactor, with less to do for each waking."""

import sys
from typing import Any

from twisted.internet import default, main

if sys.platform == "linux":
    from twisted.internet.epollreactor import EPollReactor

    class LeanReactor(EPollReactor):
        """Twisted makes a logging context for each event, which costs as much as a small frame.

        That context only gives log lines a prefix, and the bridge's log never shows it.
        """

        def doIteration(self, timeout: Any) -> None:
            selectables = self._selectables
            for descriptor, event in self._poller.poll(timeout, len(selectables)):
                # An earlier event of this waking may have closed the descriptor.
                if descriptor in selectables:
                    self._doReadOrWrite(selectables[descriptor], descriptor, event)  # type: ignore[no-untyped-call]


def install() -> None:
    if sys.platform == "linux":
        main.installReactor(LeanReactor())  # type: ignore[no-untyped-call]
    else:
        default.install()
