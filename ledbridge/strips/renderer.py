"""The renderer: `step` does all that is due for every strip, and returns the next deadline.

It has no thread, lock or clock in it, and reaches the world only through wires and a relay's line.
So a test can play it an hour of failing, hanging and skipping devices.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ledbridge.pixels.composer import Snapshot
from ledbridge.pixels.stage import find_light, find_results
from ledbridge.strips.genlock import Beat
from ledbridge.strips.plan import Plan, SupplyPlan
from ledbridge.strips.relay import Relay, RequestLine
from ledbridge.strips.strip import Life, Strip
from ledbridge.strips.supply import Supply


class Departure(NamedTuple):
    """What becomes of a strip that no output names, but that is still wired to its supply."""

    supply: SupplyPlan | None
    dark: bool  # This is true if the strip is to be sent black.


class Reload(NamedTuple):
    plans: Mapping[Strip, Plan]
    departures: Mapping[Strip, Departure]
    waits_for: Mapping[Strip, tuple[Strip, ...]]
    request_line: RequestLine


class Renderer:
    def __init__(self) -> None:
        self.supplies: Mapping[str, Supply] = {}  # It is replaced whole, for other threads to read.
        self.strips: list[Strip] = []
        self._departed: list[Strip] = []
        self._relays: dict[object, Relay] = {}
        self._held_lines: set[object] | None = None  # This is set once the bridge is stopping.

    def replan(self, strip: Strip, plan: Plan, transition: float | None, now: float) -> None:
        """Give a strip its plan after a control, which leaves it on the same supply."""
        if strip.life is Life.DRIVEN:
            strip.adopt(plan, now, transition)

    def follow(self, strip: Strip, beat: Beat | None, now: float) -> None:
        if strip.clock.timing.lockable:
            strip.clock.beat = beat

    def reload(self, change: Reload, now: float) -> None:
        for strip, departure in change.departures.items():
            strip.depart(*departure)
        for strip, plan in change.plans.items():
            if plan is not strip.plan or strip.life is not Life.DRIVEN:
                strip.adopt(plan, now)
            strip.waits_for = change.waits_for.get(strip, ())
        self.strips = list(dict.fromkeys([*change.plans, *change.departures, *self.strips]))
        self._departed = [each for each in self.strips if each.life is not Life.DRIVEN]
        plans = {plan.supply.name: plan.supply for plan in change.plans.values() if plan.supply}
        self._keep_relays(plans, change.request_line)
        self.supplies = {
            name: Supply(
                plan,
                [each for each in self.strips if each.supply == plan],
                self._relays.get(plan.line),
            )
            for name, plan in plans.items()
        }
        switched = {s for supply in self.supplies.values() if supply.relay for s in supply.strips}
        for strip in self.strips:
            if strip not in switched:
                strip.give_power(True, now)

    def stop(self, now: float) -> None:
        """Have every strip leave. The relays stay as they are until `release_relays`."""
        self._held_lines = set()
        for strip in self.strips:
            if strip.life is Life.DRIVEN:
                holds = strip.plan.hardware.chip.on_exit == "hold"
                if holds and strip.supply and strip.wants_light:
                    self._held_lines.add(strip.supply.line)
                strip.depart(strip.supply, dark=not holds)
        self._departed = list(self.strips)

    def release_relays(self, now: float) -> None:
        for line, relay in self._relays.items():
            relay.release(hold=line in (self._held_lines or ()))
        self._relays = {}

    def step(self, now: float) -> float:
        frames = Snapshot(now)
        due = [each for each in self.strips if each.is_due(frames, now)]
        supplies = self.supplies.values() if self._held_lines is None else ()
        for strip in due:
            strip.begin_turn(frames, now)
        find_light([each.colour for each in due], now)
        if self._relays:
            for strip in due:
                if strip.supply and strip.supply.relay:
                    strip.wants_light = strip.colour.wants_light
            for supply in supplies:
                supply.power_up(now)
        if self._departed:
            self._see_off(now)
        taking = [each for each in due if each.prepare_frame(now)]
        for supply in supplies:
            supply.share_out(set(taking))
        find_results([each.colour for each in taking])
        # All frames are encoded before the first is sent, so that the strips change together.
        for strip in taking:
            strip.render(now)
        for strip in due:
            strip.end_turn(now)
        deadline = math.inf
        for supply in supplies:
            supply.power_down(now)
            deadline = min(deadline, supply.deadline(now))
        return min([deadline] + [each.deadline(now) for each in self.strips])

    def _see_off(self, now: float) -> None:
        for strip in self._departed:
            strip.leave(now)
        gone = [each for each in self._departed if each.life is Life.GONE and not each.link.job]
        if gone:
            self._departed = [each for each in self._departed if each not in gone]
            self.strips = [each for each in self.strips if each not in gone]
            for supply in self.supplies.values():
                supply.strips = [each for each in supply.strips if each not in gone]

    def _keep_relays(self, plans: Mapping[str, SupplyPlan], request: RequestLine) -> None:
        """Keep one relay for each line in use, so that renaming a supply does not switch it."""
        wanted = {plan.line: plan.relay for plan in plans.values() if plan.relay}
        for line in self._relays.keys() - wanted.keys():
            self._relays.pop(line).release(hold=False)
        for line, settings in wanted.items():
            self._relays.setdefault(line, Relay(settings, request)).settings = settings
