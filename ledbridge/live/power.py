"""The supplies and relays of a running bridge. They outlast a reload, so nothing clicks."""

import time
from collections.abc import Collection

from ledbridge.config.model import Config
from ledbridge.ground.notices import Notices
from ledbridge.outputs.relay import Relay
from ledbridge.outputs.supply import Supply
from ledbridge.outputs.writer import Output


class Power:
    def __init__(self) -> None:
        self.supplies: dict[str, Supply] = {}
        self.notices: dict[str, Notices] = {}
        self._parting: list[Output] = []
        self._relays: dict[tuple[str, bool], Relay] = {}

    def apply(
        self, config: Config, outputs: dict[str, Output], leaving: Collection[Output]
    ) -> None:
        """Call this before new outputs start."""
        wanted = {(s.relay.line, s.relay.active_low) for s in config.supplies.values() if s.relay}
        for key in self._relays.keys() - wanted:
            self._relays.pop(key).release(hold=False)
        self.supplies = {
            name: self.supplies.get(name) or Supply(time.monotonic) for name in config.supplies
        }
        self.notices = {
            name: self.notices.get(name) or Notices(name, time.monotonic)
            for name in config.supplies
        }
        supply_of: dict[str, Supply] = {}
        for name, settings in config.supplies.items():
            supply, relay = self.supplies[name], None
            if settings.relay:
                key = settings.relay.line, settings.relay.active_low
                relay = self._relays.setdefault(key, Relay(settings.relay, config.is_virtual))
                relay.settings = settings.relay
            supply.limit, supply.relay = settings.max_milliamps or float("inf"), relay
            supply_of |= dict.fromkeys(settings.outputs, supply)
        for name, output in outputs.items():
            # Virtual strips all look alike, so those go by name.
            earlier = (old for old in leaving if old.name == name or not old.chip.virtual)
            before = next(filter(output.continues, earlier), output)
            _connect(output, before, supply_of.get(name))
        in_use = {each.share for each in outputs.values()}
        self._parting += [old for old in leaving if old.share and old.share not in in_use]
        self.tick()

    def tick(self) -> None:
        for old in [each for each in self._parting if each.join(0)]:
            self._parting.remove(old)
            if old.share and not old.share.held:  # a strip that was left lit goes on drawing
                old.share.supply.leave(old.share)
        for name, supply in self.supplies.items():
            if supply.relay:
                supply.relay.tick(time.monotonic())
            if supply.relay and supply.relay.problem:
                self.notices[name].fault("relay", f"{supply.relay.problem} Retrying.")
            else:
                self.notices[name].clear("relay", "its relay works again")

    def stop(self, outputs: Collection[Output]) -> None:
        """Call this after their last frames."""
        holding = [
            each.share.supply.relay
            for each in outputs
            if each.share and each.chip.on_exit == "hold"
        ]
        for relay in self._relays.values():
            relay.release(hold=relay in holding)


def _connect(output: Output, before: Output, supply: Supply | None) -> None:
    """`before` has driven this strip until now, and hands its share on."""
    share = before.share
    if share and share.supply is not supply:
        share.supply.leave(share)
        share = None
    if supply and not share:
        share = supply.join(before.colour.milliamps(before.shown))
    if share is not output.share:
        output.share = share
