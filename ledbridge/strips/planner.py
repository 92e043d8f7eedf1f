"""The planner, on the reactor: it finds each output's strip, and posts plans to the renderer."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from ledbridge.pixels.canvas import Canvas
from ledbridge.strips.genlock import Beat
from ledbridge.strips.link import Connect
from ledbridge.strips.output import Output
from ledbridge.strips.plan import Plan, SupplyPlan
from ledbridge.strips.relay import RequestLine
from ledbridge.strips.renderer import Departure, Reload
from ledbridge.strips.strip import Life, Strip, identity
from ledbridge.strips.thread import RenderThread


class _Waker:
    """Wakes the renderer for a canvas's new frame, if any strip with immediate pacing shows it."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.hidden_on: dict[str, Callable[[], bool]] = {}
        self._wake = wake

    def __call__(self) -> None:
        for hidden in self.hidden_on.values():
            if not hidden():
                self._wake()
                return


class Planner:
    def __init__(self, thread: RenderThread, connect: Connect, now: Callable[[], float]) -> None:
        self.outputs: dict[str, Output] = {}
        # These strips have no output. Each has its last plan, and the supply that it is still on.
        self.departed: dict[Strip, tuple[Plan, SupplyPlan | None]] = {}
        self._thread, self._connect, self._now = thread, connect, now
        self._wakers: dict[Canvas, _Waker] = {}

    def replan(self, plan: Plan, transition: float | None = None) -> None:
        """Post one output's plan after a control. A `transition` replaces any fade under way."""
        output = self.outputs[plan.name]
        if plan != output.plan:
            self._unwatch(output.plan)
            self._watch(plan)
            output.plan = plan
        elif transition is None:
            return
        replan = self._thread.renderer.replan
        self._thread.post(functools.partial(replan, output.strip, output.plan, transition))

    def follow(self, output: Output, beat: Beat | None) -> None:
        change = functools.partial(self._thread.renderer.follow, output.strip, beat)
        self._thread.post(change, urgent=False)

    def reload(self, plans: Iterable[Plan], request_line: RequestLine) -> None:
        before = self.outputs
        known = {
            strip: each for strip, each in self.departed.items() if strip.life is not Life.GONE
        }
        known |= {each.strip: (each.plan, each.plan.supply) for each in before.values()}
        by_identity = {identity(plan): strip for strip, (plan, _) in known.items()}
        for each in before.values():
            self._unwatch(each.plan)
        self.outputs = {}
        for plan in plans:
            strip = by_identity.pop(identity(plan), None) or Strip(plan, self._connect)
            output = before.get(plan.name)
            if output is None or output.strip is not strip:
                output = Output(plan, strip, self._now)
            elif plan != output.plan:
                output.plan = plan
            self.outputs[plan.name] = output
            self._watch(output.plan)
        driven = {each.strip: each.plan for each in self.outputs.values()}
        leaving_now = {each.strip for each in before.values()}
        departures: dict[Strip, Departure] = {}
        waits_for: dict[Strip, tuple[Strip, ...]] = dict.fromkeys(driven, ())
        self.departed = {}
        for strip, (plan, supply) in known.items():
            if strip in driven:
                continue
            chip = plan.hardware.chip
            heirs = [
                new for new, new_plan in driven.items() if new_plan.hardware.chip.overlaps(chip)
            ]
            for heir in heirs:
                waits_for[heir] += (strip,)
            if supply:
                supply = _successor(supply, known, driven)
            dark = bool(heirs) or (strip in leaving_now and chip.on_exit == "black")
            departures[strip], self.departed[strip] = Departure(supply, dark), (plan, supply)
        change = Reload(driven, departures, waits_for, request_line)
        self._thread.post(functools.partial(self._thread.renderer.reload, change))

    def _watch(self, plan: Plan) -> None:
        if plan.hardware.timing.immediate:
            for canvas in set(plan.stack.canvases):
                waker = self._wakers.setdefault(canvas, _Waker(self._thread.wake))
                waker.hidden_on[plan.name] = plan.stack.hidden(canvas)
                canvas.watchers = [waker]

    def _unwatch(self, plan: Plan) -> None:
        if plan.hardware.timing.immediate:
            for canvas in set(plan.stack.canvases):
                del self._wakers[canvas].hidden_on[plan.name]
                if not self._wakers[canvas].hidden_on:
                    del self._wakers[canvas]
                    canvas.watchers = ()


def _successor(
    old: SupplyPlan,
    before: Mapping[Strip, tuple[Plan, SupplyPlan | None]],
    after: Mapping[Strip, Plan],
) -> SupplyPlan:
    """What a supply has become in a reload, which may have renamed it. If nothing, it stays."""
    heirs = Counter(
        plan.supply
        for strip, plan in after.items()
        if plan.supply and strip in before and before[strip][1] == old
    )
    supplies = list(dict.fromkeys(plan.supply for plan in after.values() if plan.supply))
    old_names = {supply.name for _, supply in before.values() if supply}
    newcomers = [each for each in supplies if each.name not in old_names]
    candidates = [
        *(each for each in heirs if each.name == old.name),
        *(each for each, _ in heirs.most_common() if each in newcomers),
        *(each for each in supplies if each.name == old.name),
        *(each for each in supplies if each.line and each.line == old.line),
        *(each for each, _ in heirs.most_common()),
    ]
    if len(newcomers) == 1:
        candidates += newcomers
    return candidates[0] if candidates else old
