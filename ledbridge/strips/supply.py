"""A supply: it passes its relay's power on to its strips, and has them share its current."""

import math
from collections.abc import Container

from ledbridge.strips.link import Health
from ledbridge.strips.plan import SupplyPlan
from ledbridge.strips.relay import Contact, Relay
from ledbridge.strips.shares import Shares
from ledbridge.strips.strip import Strip


class Supply:
    """It is told which of its strips a step visits, and looks at the others only for a reason."""

    def __init__(
        self, plan: SupplyPlan, strips: list[Strip], relay: Relay | None, now: float
    ) -> None:
        self.plan = plan
        self.strips = strips
        self.relay = relay
        self._shares = Shares(plan.max_milliamps) if plan.max_milliamps < math.inf else None
        self._wanting_light: set[Strip] = set()
        self._disturbed: list[Strip] = []  # These strips may have a new deadline.
        if relay:
            self._pass_on(relay, strips, now)

    @property
    def factor(self) -> float:
        """Its strips are dimmed by this factor."""
        return self._shares.factor if self._shares else 1.0

    def before_frames(self, visited: list[Strip], due: Container[Strip], now: float) -> None:
        if relay := self.relay:
            self._wanting_light.difference_update(visited)
            self._wanting_light.update([each for each in visited if each.wants_light])
            before = relay.contact
            relay.before_frames(bool(self._wanting_light), now)
            if relay.contact is not before:
                self._pass_on(relay, self.strips, now)
        if self._shares:
            self._disturbed += self._shares.share_out(visited, due, now)

    def after_frames(self, visited: list[Strip], now: float) -> list[Strip]:
        """Returns the strips whose deadlines it may have changed."""
        if relay := self.relay:
            before = relay.contact
            relay.after_frames(lambda: self._is_writing(now), now)
            if relay.contact is not before:
                self._pass_on(relay, self.strips, now)
            elif before is Contact.OPEN:  # A job that hung may have ended with its device open.
                self._pass_on(relay, visited, now)
        if self._shares:
            self._shares.note_draws([*visited, *self._disturbed])
        disturbed = self._disturbed
        self._disturbed = []
        return disturbed

    def deadline(self, now: float) -> float:
        deadline = self._shares.deadline(now) if self._shares else math.inf
        if relay := self.relay:
            deadline = min(deadline, relay.deadline)
            if relay.contact is Contact.DRAINING:
                deadline = min(deadline, *(each.link.watch(now) for each in self.strips))
        return deadline

    def _is_writing(self, now: float) -> bool:
        for strip in self.strips:
            strip.collect(now)
        return any(each.link.job and each.link.health is not Health.HUNG for each in self.strips)

    def _pass_on(self, relay: Relay, strips: list[Strip], now: float) -> None:
        for strip in strips:
            if relay.contact in (Contact.OPEN, Contact.CLOSING):
                strip.lose_power(now)
            else:
                strip.powered = relay.contact is Contact.CLOSED
        self._disturbed += strips
