"""Frames that come in pieces, each with its place on the canvas, as by DDP and WLED.

Each sender writes to a draft of its own, so that one's frame never shows half of another's.
"""

import math

import numpy as np

from ledbridge.pixels.canvas import Canvas, Draft, Mask
from ledbridge.protocols.frames import Frames
from ledbridge.protocols.turns import MAX_SENDERS

PUSH_SECONDS = 2.0  # For this long after a push, its sender's frames wait for the next one.


class _PieceSender:
    def __init__(self, canvas: Canvas) -> None:
        # The draft is driven only where it has not been shown yet.
        self.draft = Draft(canvas.size, canvas.channels)
        self.shown: Mask = np.zeros(canvas.size, np.bool_)
        self.frames = Frames[int]()
        self.waiting = False
        self.heard = self.pushes_until = -math.inf
        self.seconds = self.expires = math.inf

    @property
    def due(self) -> float:
        """When what is waiting will be shown as it is."""
        if not self.waiting:
            return math.inf
        return self.pushes_until if self.pushes_until > self.heard else self.frames.deadline


class Pieces:
    """Gathers each sender's pieces into frames, and publishes them on one canvas."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._senders: dict[str, _PieceSender] = {}
        self._pixels = Draft(canvas.size, canvas.channels).pixels

    def begin(self, host: str, place: int, seconds: float, now: float) -> Draft:
        """The draft to write one piece to, before `end`. Its look will last for `seconds`."""
        if host not in self._senders:
            if len(self._senders) >= MAX_SENDERS:
                self.release(min(self._senders, key=lambda each: self._senders[each].heard))
            self._senders[host] = _PieceSender(self._canvas)
        sender = self._senders[host]
        if sender.frames.arrive(place, 0, now) and now >= sender.pushes_until:
            self._show(sender, now)
        sender.waiting = True
        sender.heard = now
        sender.seconds = seconds
        return sender.draft

    def end(self, host: str, now: float, whole: bool = False) -> None:
        sender = self._senders[host]
        if whole or sender.frames.complete:
            sender.frames.finish()
            if now >= sender.pushes_until:
                self._show(sender, now)

    def push(self, host: str, now: float) -> None:
        """Show what this sender has waiting. Its next frames will wait for a push too."""
        if sender := self._senders.get(host):
            sender.pushes_until = now + PUSH_SECONDS
            sender.frames.finish()
            self._show(sender, now)

    def knows(self, host: str) -> bool:
        return host in self._senders

    def release(self, host: str) -> None:
        if self._senders.pop(host, None):
            self._publish()

    def tick(self, now: float) -> float:
        """Show or end whatever is due, and return when to call this again."""
        for host, sender in list(self._senders.items()):
            if now >= sender.due:
                sender.frames.give_up()
                self._show(sender, now)
            # The look ends, but the start of the sender's next frame is kept.
            if now >= sender.expires and sender.waiting:
                sender.shown[:], sender.expires = False, math.inf
                self._publish()
            elif now >= sender.expires:
                self.release(host)
        return min((min(s.due, s.expires) for s in self._senders.values()), default=math.inf)

    def _show(self, sender: _PieceSender, now: float) -> None:
        if sender.waiting:
            draft = sender.draft
            np.copyto(self._pixels, draft.pixels, where=draft.driven[:, None])
            for each in self._senders.values():
                each.shown[draft.driven] = each is sender
            draft.driven[:], sender.waiting, sender.expires = False, False, now + sender.seconds
            self._publish()

    def _publish(self) -> None:
        driven = np.logical_or.reduce([each.shown for each in self._senders.values()])
        if driven.any():
            self._canvas.publish(self._pixels.tobytes(), driven)
        else:
            self._canvas.clear()
