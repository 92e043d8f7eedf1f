"""One current limit for several outputs, whose writers never wait for each other.

Each holds a share: the most that its strip may be drawing. A share grows before a brighter frame is
written, and only into what is free; it shrinks after a dimmer one is out. So the sum never passes
the limit, in any order of events. Within that, every strip aims for the same factor.
"""

import math
import threading
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Parsed, number
from ledbridge.outputs.relay import Relay, RelaySettings

STALE_SECONDS = 1.5  # a writer asks at least once a second, unless its device hangs


def _names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(each, str) for each in names):
        raise ValueError("must list the names of outputs, such as [left, right]")
    return tuple(dict.fromkeys(names))


class SupplySettings(Settings):
    outputs: Annotated[tuple[str, ...], Parsed(_names, {"type": ["array", "string"]})] = Field(
        description="The names of the outputs that it powers"
    )
    max_milliamps: Annotated[float, number(1, 1e8, "milliamps")] | None = Field(
        None, description="The most that they draw together"
    )
    relay: Annotated[RelaySettings, block(RelaySettings)] | None = Field(
        None, description="Cuts the supply while its strips are dark"
    )

    def model_post_init(self, context: object) -> None:
        if not (self.max_milliamps or self.relay):
            raise SettingError("outputs", "it needs max_milliamps, a relay, or both")

    def describe(self) -> list[str]:
        lines = [f"at most {self.max_milliamps:.10g} mA"] if self.max_milliamps else []
        if relay := self.relay:
            level = "low" if relay.active_low else "high"
            opens = f"opens after {relay.off_after:g} s of dark"
            lines.append(f"a relay on {relay.line}, closed when {level}, {opens}")
        return lines


class Supply:
    def __init__(self, now: Callable[[], float]) -> None:
        self.limit = math.inf
        self.relay: Relay | None = None
        self.factor = 1.0  # by which its strips are dimmed
        self.shares: list[Share] = []
        self.now, self.lock = now, threading.Lock()

    def join(self, milliamps: float) -> "Share":
        """For a strip that draws this much already."""
        with self.lock:
            self.shares = [*self.shares, share := Share(self, milliamps)]
        return share

    def leave(self, share: "Share") -> None:
        with self.lock:
            self.shares = [each for each in self.shares if each is not share]
        if self.relay:
            self.relay.written(share, False, self.now())


class Share:
    def __init__(self, supply: Supply, milliamps: float) -> None:
        self.supply = supply
        self.wake: Callable[[], object] = lambda: None
        self.held = self._wanted = self._settled = milliamps
        self._asked = supply.now()
        self._failed = False
        self._short = False  # whether it got less than it wanted

    def ask(self, wanted: float, rounding: float) -> float:
        """The milliamps that the next frame may draw."""
        supply, now = self.supply, self.supply.now()
        with supply.lock:
            changed, self._wanted, self._asked = wanted != self._wanted, wanted, now
            demand = stuck = others = 0.0
            for each in supply.shares:
                others += each.held * (each is not self)
                if each._failed or now - each._asked > STALE_SECONDS:
                    stuck += each.held  # its strip keeps its last frame
                else:
                    demand += each._wanted
            supply.factor = factor = min(max(supply.limit - stuck, 0) / demand, 1) if demand else 1
            aim = wanted * factor if factor < 1 else wanted + rounding
            granted = max(min(aim, supply.limit - others), 0)
            self.held, self._short = max(self.held, granted), granted < wanted
        if changed:
            self._rouse(everyone=factor < 1)
        return granted

    def settle(self, milliamps: float) -> None:
        """A frame that draws this much is on the strip."""
        freed, self.held, self._failed = milliamps < self.held, milliamps, False
        if freed and milliamps != self._settled:
            self._rouse(everyone=False)
        self._settled = milliamps

    def fail(self) -> None:
        """Its device has failed, so it wants no more than it may be showing."""
        self._failed = True
        if relay := self.supply.relay:
            relay.written(self, self.held > 0, self.supply.now())
        self._rouse(everyone=False)

    def _rouse(self, everyone: bool) -> None:
        for each in self.supply.shares:
            if each is not self and (everyone or each._short):
                each.wake()
