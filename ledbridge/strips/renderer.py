"""The renderer: `step` visits the strips that are due or stirred, and returns the next deadline.

It has no thread, lock or clock in it, and reaches the world only through wires and a relay's line.
So a test can play it an hour of failing, hanging and skipping devices. All that it asks of a strip
is guarded, and an exception fails that strip alone.
"""

import enum
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ledbridge.config.supplies import RelaySettings
from ledbridge.pixels.composer import Snapshot
from ledbridge.strips.agenda import Agenda
from ledbridge.strips.genlock import Beat
from ledbridge.strips.plan import Plan, SupplyPlan
from ledbridge.strips.relay import Relay
from ledbridge.strips.strip import DRIVEN, STREAM, Life, Strip
from ledbridge.strips.supply import Supply
from ledbridge.strips.switch import Switch

LAST_FRAME_SECONDS = 3.0


class Departure(NamedTuple):
    """What becomes of a strip that no output names, but that is still wired to its supply."""

    supply: SupplyPlan | None
    dark: bool  # This is true if the strip is to be sent black.


class Reload(NamedTuple):
    plans: Mapping[Strip, Plan]
    departures: Mapping[Strip, Departure]
    waits_for: Mapping[Strip, tuple[Strip, ...]]
    make_switch: Callable[[RelaySettings], Switch]


class Phase(enum.Enum):
    RUNNING = enum.auto()
    STOPPING = enum.auto()  # The strips are leaving, and the relays stay as they are.
    STOPPED = enum.auto()  # They have left or had their time, and the relays are let go.


class Renderer:
    def __init__(self, wake: Callable[[], None]) -> None:
        """`wake` asks for a step, from any thread."""
        self.phase = Phase.RUNNING
        # These three are replaced whole, for other threads to read.
        self.strips: list[Strip] = []
        self.supplies: Mapping[str, Supply] = {}
        self.relays: Mapping[object, Relay] = {}
        self._wake = wake
        self._agenda = Agenda()
        self._stirred = deque[Strip]()
        self._supply_of: dict[Strip, Supply] = {}
        self._held_lines: set[object] = set()  # These relays stay closed after a stop.
        self._gives_up_at = math.inf

    def stir(self, strips: Iterable[Strip]) -> None:
        """Have these strips visited, as they may have news. Any thread may call this."""
        self._stirred.extend(strips)
        self._wake()

    def visit_all(self, when: float) -> None:
        for strip in self.strips:
            self._agenda.book(strip, when)

    def replan(self, strip: Strip, plan: Plan, now: float) -> None:
        """Give a strip its plan after a control, which leaves it on the same supply."""
        if self.phase is Phase.RUNNING:
            self._adopt(strip, plan, now)
            self._agenda.book(strip, now)

    def set_beat(self, strip: Strip, beat: Beat | None, now: float) -> None:
        if strip.clock.timing.lockable:
            strip.clock.beat = beat

    def reload(self, change: Reload, now: float) -> None:
        if self.phase is not Phase.RUNNING:
            return
        for strip, departure in change.departures.items():
            strip.depart(*departure)
        for strip, plan in change.plans.items():
            if plan is not strip.plan or strip.life is not DRIVEN:
                self._adopt(strip, plan, now)
            strip.waits_for = change.waits_for.get(strip, ())
        remaining = [each for each in self.strips if each.life is not Life.GONE or each.link.job]
        self.strips = list(dict.fromkeys([*change.plans, *change.departures, *remaining]))
        self.visit_all(now)
        self._connect_supplies(change, now)

    def stop(self, now: float) -> None:
        """Have every strip leave, and then let the relays go."""
        if self.phase is not Phase.RUNNING:
            return
        self.phase = Phase.STOPPING
        self._gives_up_at = now + LAST_FRAME_SECONDS
        self._supply_of = {}
        for strip in self.strips:
            if strip.life in (DRIVEN, Life.BROKEN):
                holds = strip.plan.hardware.chip.on_exit == "hold"
                if holds and strip.supply and strip.wants_light:
                    self._held_lines.add(strip.supply.line)
                strip.depart(strip.supply, dark=not holds)
        self.visit_all(now)

    def leaving(self) -> list[Strip]:
        return [each for each in self.strips if each.life is Life.LEAVING]

    def step(self, now: float) -> float:
        visited = self._agenda.take_due(now)
        while self._stirred:
            visited[self._stirred.popleft()] = None
        due = self._begin_turns(visited, now)
        supplied = self._by_supply(visited) if self._supply_of else {}
        for supply, strips in supplied.items():
            try:
                supply.before_frames(strips, due, now)
            except Exception as error:
                _fail_all(strips, error, now)
        _finish_turns(due, now)
        for supply, strips in supplied.items():
            try:
                visited.update(dict.fromkeys(supply.after_frames(strips, now)))
                # Any visit to a strip takes in its supply, and the first strip is one that stays.
                self._agenda.book(supply.strips[0], supply.deadline(now))
            except Exception as error:
                _fail_all(strips, error, now)
        for strip in visited:
            self._agenda.book(strip, strip.deadline(now))
        if self.phase is Phase.STOPPING:
            return self._wind_down(now)
        return self._agenda.next_deadline()

    def _begin_turns(self, visited: Iterable[Strip], now: float) -> dict[Strip, None]:
        """Returns the strips that have a turn."""
        frames = Snapshot(now)
        due: dict[Strip, None] = {}
        for strip in visited:
            before = strip.life
            try:
                if strip.begin_turn(frames, now):
                    due[strip] = None
            except Exception as error:
                strip.fail(error, now)
            if strip.life is not before:
                self._stir_heirs()
        return due

    def _stir_heirs(self) -> None:
        """A strip may have let go of the device that these wait for."""
        if heirs := [each for each in self.strips if each.waits_for]:
            self.stir(heirs)

    def _by_supply(self, strips: Iterable[Strip]) -> dict[Supply, list[Strip]]:
        supplied: dict[Supply, list[Strip]] = {}
        for strip in strips:
            if supply := self._supply_of.get(strip):
                supplied.setdefault(supply, []).append(strip)
        return supplied

    def _adopt(self, strip: Strip, plan: Plan, now: float) -> None:
        try:
            strip.adopt(plan, now)
        except Exception as error:
            strip.fail(error, now)

    def _connect_supplies(self, change: Reload, now: float) -> None:
        """One relay is kept for each line in use, so that renaming a supply does not switch it."""
        plans = dict.fromkeys(plan.supply for plan in change.plans.values() if plan.supply)
        wanted = {plan.line: plan.relay for plan in plans if plan.relay}
        for line in self.relays.keys() - wanted.keys():
            self.relays[line].release(hold=False)
        relays: dict[object, Relay] = {}
        for line, settings in wanted.items():
            relays[line] = self.relays.get(line) or Relay(settings, change.make_switch(settings))
            relays[line].settings = settings
        self.relays = relays
        wired: dict[SupplyPlan | None, list[Strip]] = {}
        for strip in self.strips:
            strip.powered = True  # A supply with a relay corrects this.
            wired.setdefault(strip.supply, []).append(strip)
        self.supplies = {
            plan.name: Supply(plan, wired[plan], relays.get(plan.line), now) for plan in plans
        }
        self._supply_of = {strip: each for each in self.supplies.values() for strip in each.strips}

    def _wind_down(self, now: float) -> float:
        if now < self._gives_up_at and self.leaving():
            return min(self._agenda.next_deadline(), self._gives_up_at)
        for line, relay in self.relays.items():
            relay.release(hold=line in self._held_lines)
        self.phase = Phase.STOPPED
        return self._agenda.next_deadline()


def _finish_turns(due: Iterable[Strip], now: float) -> None:
    """All frames are encoded before the first is sent, so that the strips change together."""
    for strip in due:
        try:
            if strip.chore is STREAM and strip.life is DRIVEN:
                strip.render()
        except Exception as error:
            strip.fail(error, now)
    for strip in due:
        try:
            if strip.life is DRIVEN:
                strip.end_turn(now)
        except Exception as error:
            strip.fail(error, now)


def _fail_all(strips: Iterable[Strip], error: Exception, now: float) -> None:
    for strip in strips:
        strip.fail(error, now)
