"""An output of the config, as the reactor sees it: its newest plan, and a view of its strip."""

from collections.abc import Callable

import numpy as np

from ledbridge.ground.notices import Notice, Notices
from ledbridge.outputs.base import Chip
from ledbridge.pixels.canvas import Pixels
from ledbridge.strips.link import Health, Rendering
from ledbridge.strips.plan import Plan
from ledbridge.strips.strip import Strip


class Output:
    def __init__(self, plan: Plan, strip: Strip, now: Callable[[], float]) -> None:
        self.name = plan.name
        self.plan = plan
        self.strip = strip
        self.notices = Notices(plan.name, now)
        self._was_troubled = True

    @property
    def chip(self) -> Chip:
        return self.plan.hardware.chip

    @property
    def frames(self) -> int:
        return self.strip.link.frames

    @property
    def reachable(self) -> bool:
        return self.strip.link.trouble is None

    @property
    def shown(self) -> Pixels:
        """The levels of the latest frame that was sent, as R, G, B and perhaps W."""
        frame = self._on_its_way() or self.strip.link.sent
        shape = self.plan.hardware.shape
        if frame is None or frame.plan.hardware.shape != shape:
            return self.chip.black()
        return np.frombuffer(frame.levels, np.uint8).reshape(shape)

    @property
    def milliamps(self) -> float:
        link = self.strip.link
        frame = self._on_its_way() or link.brightest
        return frame.milliamps if frame and link.health is not Health.ABSENT else 0.0

    def _on_its_way(self) -> Rendering | None:
        """A frame that goes well is not collected until the strip's next turn."""
        link = self.strip.link
        return link.sending if link.health is Health.WORKING else None

    def faults(self) -> list[Notice]:
        self.review()
        return [notice for notice in self.notices.current() if notice.kind == "fault"]

    def review(self) -> None:
        """Word what is wrong with the strip. The renderer does not, as a log can block."""
        strip = self.strip
        troubled = strip.link.health is not Health.WORKING or bool(strip.waits_for or strip.bug)
        if not (troubled or self._was_troubled):
            return
        self._was_troubled = troubled
        target = self.chip.target
        if bug := strip.bug:
            self.notices.fault("bug", f"its frames fail; please report this bug: {bug}. Retrying.")
        else:
            self.notices.clear("bug", "its frames are made again")
        if any(each.link.health is Health.HUNG for each in (strip, *strip.waits_for)):
            self.notices.fault(
                "hang",
                f"a write to {target} hangs. It carries on if the device comes back; if not, look "
                "at dmesg on the host and reboot.",
            )
        else:
            self.notices.clear("hang", f"{target} answers again")
        if fault := strip.link.fault:
            self.notices.fault("device", f"{fault} Retrying.")
        else:
            self.notices.clear("device", f"{target} works again" if strip.powered else None)
        if trouble := strip.link.trouble:
            self.notices.hint("away", f"{trouble} Retrying.")
        else:
            self.notices.clear("away")
