"""A supply: arithmetic over its strips at each step, with no account to keep.

Each strip counts for the most that it may be drawing: the frame that reached it, or the one on its
way. A frame may be brighter than that only by what is free, so it waits until the dimmer frames
that pay for it are written, and the sum never passes the limit. Within that, all strips aim for
the same factor. One whose frames do not arrive is left out of it, and keeps what it has. A
board that is away may be back before that is known, so it also gets what no other strip wants.
"""

import math
from collections.abc import Container

from ledbridge.strips.link import Health
from ledbridge.strips.plan import SupplyPlan
from ledbridge.strips.relay import Contact, Relay
from ledbridge.strips.strip import Life, Strip


class Supply:
    def __init__(self, plan: SupplyPlan, strips: list[Strip], relay: Relay | None) -> None:
        self.plan, self.strips, self.relay = plan, strips, relay
        self.factor = 1.0  # The supply's strips are dimmed by this factor.
        self._awaited = False  # This is true while an immediate strip waits for current.

    def power_up(self, now: float) -> None:
        if relay := self.relay:
            relay.before_frames(any(each.wants_light for each in self.strips), now)
            self._pass_on(relay, now)

    def power_down(self, now: float) -> None:
        if relay := self.relay:
            links = [each.link for each in self.strips]
            writing = any(each.job and each.health is not Health.HUNG for each in links)
            before = relay.contact
            relay.after_frames(writing, now)
            if relay.contact is not before:
                self._pass_on(relay, now)

    def share_out(self, taking: Container[Strip]) -> None:
        """Allow a current to each strip that is `taking` a frame now."""
        limit = self.plan.max_milliamps
        if limit == math.inf:
            return
        draws = [each.link.milliamps for each in self.strips]
        free, self._awaited = max(limit - sum(draws), 0.0), False
        for strip, draw, aim in zip(self.strips, draws, self._aims(draws), strict=True):
            allowed, colour = min(aim, draw + free), strip.colour
            if strip in taking:
                colour.allowed_milliamps = allowed
                free -= max(allowed - draw, 0.0)
            if (
                strip.clock.timing.immediate
                and strip.streaming
                and _is_driven_with(strip, Health.WORKING)
            ):
                self._awaited = self._awaited or allowed < aim
                if strip not in taking and colour.budget(allowed) != colour.steps.budget:
                    strip.clock.hurry()

    def deadline(self, now: float) -> float:
        deadline = self.relay.deadline if self.relay else math.inf
        if self._awaited or (self.relay and self.relay.contact is Contact.DRAINING):
            return min([deadline, *(each.link.watch(now) for each in self.strips)])
        return deadline

    def _aims(self, draws: list[float]) -> list[float]:
        """What each strip is to draw, once all frames that are on their way have arrived."""
        strips, limit = self.strips, self.plan.max_milliamps
        wishes = {
            each: each.colour.wish() for each in strips if _is_driven_with(each, Health.WORKING)
        }
        wanted = sum([wish[0] for wish in wishes.values()])
        rounding = sum([wish[1] for wish in wishes.values()])
        aims = dict(zip(strips, draws, strict=True))
        room = max(limit - sum([aims[each] for each in strips if each not in wishes]), 0.0)
        self.factor = factor = min(room / wanted, 1.0) if wanted else 1.0
        # With current to spare, each may round up too, and then shows what it would with no limit.
        spare = min(max(room - wanted, 0.0) / rounding, 1.0) if rounding else 0.0
        aims |= {strip: wish[0] * factor + wish[1] * spare for strip, wish in wishes.items()}
        if away := [
            each for each in strips if each not in wishes and _is_driven_with(each, Health.AWAY)
        ]:
            aims |= {each: each.link.reached.milliamps if each.link.reached else 0 for each in away}
            others = sum(aim for strip, aim in aims.items() if strip not in wishes)
            unwanted = max(limit - others - wanted - rounding, 0.0)
            for strip in away:
                aims[strip] += unwanted / len(away)
                aims[strip] = min(aims[strip], sum(strip.colour.wish()))
        return list(aims.values())

    def _pass_on(self, relay: Relay, now: float) -> None:
        for strip in self.strips:
            if relay.contact is Contact.OPEN:
                strip.lose_power(now)
            else:
                strip.give_power(relay.contact is Contact.CLOSED, now)


def _is_driven_with(strip: Strip, health: Health) -> bool:
    return strip.link.health is health and strip.life is Life.DRIVEN
