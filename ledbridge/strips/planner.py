"""The planner, on the reactor: it finds each output's strip, and posts plans to the renderer."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from ledbridge.pixels.canvas import Canvas
from ledbridge.strips import wire
from ledbridge.strips.genlock import Beat
from ledbridge.strips.output import Output
from ledbridge.strips.plan import Hardware, Plan, SupplyPlan
from ledbridge.strips.render_thread import RenderThread
from ledbridge.strips.renderer import Departure, Reload
from ledbridge.strips.strip import Life, Strip
from ledbridge.strips.switch import RequestLine, Switches
from ledbridge.strips.threads import Threads


class Planner:
    def __init__(self, thread: RenderThread, threads: Threads, now: Callable[[], float]) -> None:
        self.outputs: dict[str, Output] = {}
        # These strips have no output. Each has its last plan, and the supply that it is still on.
        self.departed: dict[Strip, tuple[Plan, SupplyPlan | None]] = {}
        self._thread = thread
        self._threads = threads
        self._now = now
        self._renderer = renderer = thread.renderer
        self._switches = Switches(threads, lambda: renderer.stir(renderer.strips))
        # A new frame on each of these canvases stirs its strips, which have immediate pacing.
        self._viewers: dict[Canvas, dict[Strip, None]] = {}

    def replan(self, plan: Plan) -> None:
        """Post one output's plan after a control."""
        output = self.outputs[plan.name]
        if plan != output.plan:
            self._unwatch(output)
            output.plan = plan
            self._watch(output)
            self._thread.post(functools.partial(self._renderer.replan, output.strip, plan))

    def set_beat(self, output: Output, beat: Beat | None) -> None:
        change = functools.partial(self._renderer.set_beat, output.strip, beat)
        self._thread.post(change, urgent=False)

    def reload(self, plans: Iterable[Plan], request_line: RequestLine) -> None:
        before = self.outputs
        known = {
            strip: each for strip, each in self.departed.items() if strip.life is not Life.GONE
        }
        known |= {each.strip: (each.plan, each.plan.supply) for each in before.values()}
        by_identity = {plan.identity: strip for strip, (plan, _) in known.items()}
        for each in before.values():
            self._unwatch(each)
        self.outputs = {}
        for plan in plans:
            strip = by_identity.pop(plan.identity, None) or Strip(plan, self._connect)
            output = before.get(plan.name)
            if output is None or output.strip is not strip:
                output = Output(plan, strip, self._now)
            elif plan != output.plan:
                output.plan = plan
            self.outputs[plan.name] = output
            self._watch(output)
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
        make_switch = functools.partial(self._switches.make, request_line)
        change = Reload(driven, departures, waits_for, make_switch)
        self._thread.post(functools.partial(self._renderer.reload, change))

    def _connect(self, strip: Strip, hardware: Hardware) -> wire.DirectWire:
        stir = functools.partial(self._renderer.stir, [strip])
        return wire.connect(self._threads, hardware, stir)

    def _watch(self, output: Output) -> None:
        if output.plan.hardware.timing.immediate:
            for canvas in output.plan.stack.canvases:
                if canvas not in self._viewers:
                    viewers = self._viewers.setdefault(canvas, {})
                    canvas.watchers = [functools.partial(self._renderer.stir, viewers)]
                self._viewers[canvas][output.strip] = None

    def _unwatch(self, output: Output) -> None:
        if output.plan.hardware.timing.immediate:
            for canvas in output.plan.stack.canvases:
                del self._viewers[canvas][output.strip]
                if not self._viewers[canvas]:
                    del self._viewers[canvas]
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
        # It has kept its name, and some of its strips.
        *(each for each in heirs if each.name == old.name),
        # Its strips are on a new name, so it was renamed, even if another has taken its name.
        *(each for each, _ in heirs.most_common() if each in newcomers),
        # None of its strips is left to go by, but its name or its relay is.
        *(each for each in supplies if each.name == old.name),
        *(each for each in supplies if each.line and each.line == old.line),
        # It was merged into another.
        *(each for each, _ in heirs.most_common()),
    ]
    if len(newcomers) == 1:  # One name has gone, and one has come.
        candidates += newcomers
    return candidates[0] if candidates else old
