"""The way out as the rest of the bridge sees it. All of this runs on the reactor."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from ledbridge.ground.clock import Reactor
from ledbridge.ground.notices import Notice, Notices
from ledbridge.ground.text import quoted
from ledbridge.inputs.base import Input
from ledbridge.strips.gpio import GpioLine, VirtualLine
from ledbridge.strips.leaders import Leaders
from ledbridge.strips.output import Output
from ledbridge.strips.plan import Plan
from ledbridge.strips.planner import Planner
from ledbridge.strips.relay import Relay
from ledbridge.strips.render_thread import RenderThread
from ledbridge.strips.renderer import LAST_FRAME_SECONDS, Phase
from ledbridge.strips.strip import Life, Strip
from ledbridge.strips.threads import Threads

FIRST_FRAME_SECONDS = 1.0
RELAY_SECONDS = 1.0
STALL_SECONDS = 5.0
BUG_SECONDS = 5.0  # A bug in the renderer is a fault until it has not come back for this long.


class Outlet:
    def __init__(self, reactor: Reactor, threads: Threads | None = None) -> None:
        self._now = reactor.seconds
        self._threads = threads or Threads()
        self._thread = RenderThread(self._threads)
        self._renderer = self._thread.renderer
        self._planner = Planner(self._thread, self._threads, reactor.seconds)
        self._bug_until = -math.inf
        self._leaders = Leaders(reactor, self._planner.set_beat)
        self._notices = Notices("renderer", reactor.seconds)
        self._supply_notices: dict[str, Notices] = {}
        self.replan = self._planner.replan

    @property
    def outputs(self) -> dict[str, Output]:
        return self._planner.outputs

    def reload(self, plans: Iterable[Plan], inputs: Collection[Input[Any]], virtual: bool) -> None:
        self._planner.reload(plans, VirtualLine if virtual else GpioLine)
        self._leaders.watch(inputs, self.outputs.values())
        names = [each.plan.supply.name for each in self.outputs.values() if each.plan.supply]
        self._supply_notices = {
            name: self._supply_notices.get(name) or Notices(name, self._now) for name in names
        }

    def start(self) -> None:
        """This blocks until each strip's first frame is out or has failed, or for a second."""
        self._thread.start()
        self._thread.wait_until(self._has_tried_all, FIRST_FRAME_SECONDS)
        self.review()

    def darken(self) -> None:
        """Have the renderer end every strip by itself. A signal's handler may call this."""
        self._thread.post(self._renderer.stop)

    def stop(self) -> None:
        """This blocks until the last frames are out and the relays open, or for four seconds."""
        self._leaders.watch((), ())
        if not self._thread.running:
            return
        self.darken()
        self._thread.wait_until(self._has_stopped, LAST_FRAME_SECONDS + RELAY_SECONDS)
        for name in (each.plan.name for each in self._renderer.leaving()):
            Notices(name, self._now).fault("hang", "its device hangs, and the strip may stay lit")
        self._thread.stop()

    def _has_tried_all(self) -> bool:
        return all(each.strip.tried for each in self.outputs.values()) and self._relays_are_still()

    def _has_stopped(self) -> bool:
        return self._renderer.phase is Phase.STOPPED and self._relays_are_still()

    def _relays_are_still(self) -> bool:
        return not any(each.switch.busy for each in self._renderer.relays.values())

    def relay_of(self, supply: str) -> Relay | None:
        found = self._renderer.supplies.get(supply)
        return found.relay if found else None

    def factor_of(self, supply: str) -> float:
        found = self._renderer.supplies.get(supply)
        return found.factor if found else 1.0

    def left_lit_on(self, supply: str) -> list[Strip]:
        return [
            strip
            for strip, (_, wired_to) in self._planner.departed.items()
            if wired_to and wired_to.name == supply and strip.life is Life.LEFT_LIT
        ]

    def all_notices(self) -> list[Notice]:
        self.review()
        holders = [each.notices for each in self.outputs.values()]
        holders += [*self._supply_notices.values(), self._notices]
        return [notice for each in holders for notice in each.current()]

    def review(self) -> None:
        """Raise and clear the notices of all that the renderer has found."""
        for output in self.outputs.values():
            output.review()
        for name, notices in self._supply_notices.items():
            self._review_supply(name, notices)
        if bug := self._thread.bug:
            self._thread.bug = None
            self._bug_until = self._now() + BUG_SECONDS
            self._notices.fault("bug", f"frames are being lost; please report this bug: {bug}")
        elif self._now() > self._bug_until:
            self._notices.clear("bug")
        if self._threads.now() > self._thread.deadline + STALL_SECONDS:
            self._notices.fault("stall", "no frame is being made; look for an overloaded CPU")
        else:
            self._notices.clear("stall")

    def _review_supply(self, name: str, notices: Notices) -> None:
        relay = self.relay_of(name)
        if relay and (problem := relay.problem):
            notices.fault("relay", f"{problem} Retrying.")
        else:
            notices.clear("relay", "its relay works again")
        left_lit = self.left_lit_on(name)
        supply = self._renderer.supplies.get(name)
        if left_lit and supply and supply.plan.max_milliamps < math.inf:
            names = ", ".join(quoted(each.plan.name) for each in left_lit)
            notices.hint(
                "left lit",
                f"{names} left the config while lit, so its current stays set aside. Bring it back "
                "and switch it off, or restart the bridge if it is dark.",
            )
        else:
            notices.clear("left lit")
