"""A thread that sees a stop through, whatever holds the reactor's thread.

Python runs a signal's handler only once the main thread is back in Python, and a plugin may be
stuck in a C library. So this thread hears of signals by itself, through the wakeup descriptor.
"""

import contextlib
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable

from ledbridge.ground.log import log
from ledbridge.inputs.base import Input

STOP_SIGNALS = signal.SIGTERM, signal.SIGINT
STOP_SECONDS = 7.5  # Docker and our systemd unit kill the process after ten.

_LOG_SECONDS = 0.5


class LastResort:
    def __init__(self, darken: Callable[[], None]) -> None:
        self._darken = darken
        self._heard, self._told = os.pipe()
        os.set_blocking(self._told, False)

    def start(self) -> None:
        """Call this once the reactor runs, as that sets a wakeup descriptor of its own."""
        reactors_own = signal.set_wakeup_fd(self._told, warn_on_full_buffer=False)
        # A process that a plugin forks would pass its own signals off as the bridge's.
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
        threading.Thread(target=self._run, args=[reactors_own], name="stop", daemon=True).start()

    def begin_countdown(self) -> None:
        """This is for a stop that no signal has asked for."""
        os.write(self._told, bytes([signal.SIGTERM]))

    def _run(self, reactors_own: int) -> None:
        while self._pass_on(reactors_own) not in STOP_SIGNALS:
            pass
        self._darken()
        gives_up_at = time.monotonic() + STOP_SECONDS
        while (rest := gives_up_at - time.monotonic()) > 0:
            if select.select([self._heard], [], [], rest)[0]:
                self._pass_on(reactors_own)
        # The log may be the very thing that is stuck.
        farewell = threading.Thread(target=_say_why, daemon=True)
        farewell.start()
        farewell.join(_LOG_SECONDS)
        os._exit(1)

    def _pass_on(self, reactors_own: int) -> int:
        """Wait for a signal, and return it. The reactor must learn of a child that has ended."""
        number = os.read(self._heard, 1)
        with contextlib.suppress(OSError):
            os.write(reactors_own, number)
        return number[0]


def _say_why() -> None:
    culprit = _input_on_the_reactor()
    cause = f'the input "{culprit}" blocks the bridge' if culprit else "something does not end"
    log.error("not stopped after %g s, as %s; exiting anyway", STOP_SECONDS, cause)


def _input_on_the_reactor() -> str | None:
    """The name of the input whose method the main thread is in, if it is in any."""
    frame = sys._current_frames().get(threading.main_thread().ident or 0)
    while frame:
        if isinstance(owner := frame.f_locals.get("self"), Input):
            return owner.name
        frame = frame.f_back
    return None
