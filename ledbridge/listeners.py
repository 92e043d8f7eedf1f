"""Keeps open the inputs and ports that the config names, and swaps them at a reload.

A swap is all or nothing: if one listener cannot open, those from before are opened again. Closing
cannot fail a swap. A listener that raises or takes too long is given up on, and named in a notice.
"""

import contextlib
from collections.abc import Iterable, Mapping

from twisted.internet.defer import Deferred, ensureDeferred
from twisted.python.failure import Failure

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import HostError, cause_of
from ledbridge.ground.notices import Notice, Notices
from ledbridge.inputs.base import Listener, Retuning

CLOSE_SECONDS = 2.0  # All that close together share this time.
STOPPING = "the bridge is stopping"

_BLOCKING_SECONDS = 0.5
_IF_STILL_HELD = "If its port or device stays in use, restart the bridge."


class Listeners:
    def __init__(self, reactor: Reactor) -> None:
        self.stopping = False  # Once this is set, a swap opens nothing more.
        # These could not be opened again after a swap that failed, wholly or in part.
        self.deaf: dict[Listener, Notices] = {}
        self._reactor = reactor
        self._open: list[Listener] = []
        self._badly_closed: list[Notices] = []

    def current_notices(self) -> list[Notice]:
        holders = [*self._badly_closed, *self.deaf.values()]
        return [notice for each in holders for notice in each.current()]

    async def swap(self, wanted: list[Listener], retunings: Mapping[Listener, Retuning]) -> None:
        """Have just these open, or raise HostError. Each retuning is listed under its input."""
        self._badly_closed = []
        leaving = [each for each in self._open if each not in wanted]
        arriving = [each for each in wanted if each not in self._open]
        owners: dict[Listener, Listener] = {}
        for source, retuning in retunings.items():
            leaving += retuning.closing
            arriving += retuning.opening
            owners |= dict.fromkeys(retuning.closing, source)
        first, blocked = _in_order(arriving, leaving)
        opened: list[Listener] = []
        closed: list[Listener] = []
        try:
            self._start(first, opened)
            await self._close(leaving)
            closed = leaving
            self._start(blocked, opened)
        except HostError:
            await self._close(opened)
            self._open = [each for each in self._open if each not in closed]
            if not self.stopping:
                for each in closed:
                    self._reopen(each, owners.get(each, each))
            raise
        self._open = wanted
        self.deaf = {}

    async def close_all(self) -> None:
        closing = self._open
        self._open = []
        await self._close(closing)

    def _start(self, listeners: Iterable[Listener], opened: list[Listener]) -> None:
        if self.stopping:
            raise HostError(STOPPING)
        for each in listeners:
            try:
                each.start()
            except BaseException as error:  # A plugin may even call sys.exit.
                raise HostError(f"{each.name}: {cause_of(error)}") from error
            opened.append(each)

    def _reopen(self, listener: Listener, owner: Listener) -> None:
        """The `owner` is the input that a port is a part of, or else the listener itself."""
        try:
            listener.start()
        except BaseException as error:
            self.deaf[owner] = Notices(owner.name, self._reactor.seconds)
            self.deaf[owner].fault(
                "deaf",
                f"it was closed for a reload that failed, and did not open again "
                f"({cause_of(error)}). Reload to try again.",
            )
        else:
            if listener is owner:
                self._open.append(listener)

    async def _close(self, listeners: list[Listener]) -> None:
        """Close them all at once, so that those that hang do not add up."""
        if not listeners:
            return
        unfinished = set(listeners)
        over: Deferred[None] = Deferred()

        def finish(outcome: Failure | None, listener: Listener) -> None:
            if over.called:
                return
            if isinstance(outcome, Failure):
                self._report(listener, f"failed with {outcome.value!r}")
            unfinished.remove(listener)
            if not unfinished:
                over.callback(None)

        closings = {each: self._begin_closing(each).addBoth(finish, each) for each in listeners}
        limit = self._reactor.callLater(CLOSE_SECONDS, over.callback, None)
        await over
        if limit.active():
            limit.cancel()
        for listener, closing in closings.items():
            if listener in unfinished:
                self._report(listener, f"did not finish within {CLOSE_SECONDS:g} s")
                with contextlib.suppress(Exception):  # This runs a plugin's canceller.
                    closing.cancel()

    def _begin_closing(self, listener: Listener) -> Deferred[None]:
        began = self._reactor.seconds()
        closing = ensureDeferred(listener.stop())
        if (held := self._reactor.seconds() - began) > _BLOCKING_SECONDS:
            self._report(listener, f"blocked every input for {held:.1f} s")
        return closing

    def _report(self, listener: Listener, what: str) -> None:
        notices = Notices(listener.name, self._reactor.seconds)
        notices.fault("close", f"closing it {what}. {_IF_STILL_HELD}")
        self._badly_closed.append(notices)


def _in_order(
    arriving: list[Listener], leaving: list[Listener]
) -> tuple[list[Listener], list[Listener]]:
    """Those that can open beside the old listeners, and those that must wait for them to close.

    The former go first, as their failure disturbs nothing.
    """
    # Ports fail most often, and opening a serial port or a pty leaves traces.
    arriving = sorted(
        arriving, key=lambda each: any(claim.kind == "file" for claim in each.settings.claims())
    )
    blocked = [
        new for new in arriving if any(new.settings.clashes_with(old.settings) for old in leaving)
    ]
    return [each for each in arriving if each not in blocked], blocked
