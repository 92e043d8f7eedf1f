"""Who set each look. The controls keep no such thing, but a remote knows its own look by it."""

from typing import NamedTuple

from ledbridge.controls.store import Controls
from ledbridge.pixels.patterns import Look

# This is Home Assistant's own priority, so its light is on for a look from the page or MQTT too.
USUAL_PRIORITY = 128
_OWN_ORIGIN = "ledbridge"


class Owned(NamedTuple):
    look: Look
    timed: bool
    priority: int = USUAL_PRIORITY
    origin: str = _OWN_ORIGIN


class Owners:
    """A record holds for as long as the controls have that very look."""

    def __init__(self, controls: Controls, restored: bool) -> None:
        """With `restored`, the present looks are from the state file, and may be any remote's."""
        self._controls = controls
        self._records: dict[tuple[str, bool], Owned] = {}
        stored = controls.outputs | controls.input_lights if restored else {}
        self._restored = {name: each.look for name, each in stored.items()}
        self._priorities_seen: set[int] = set()

    def record(self, output: str, owned: Owned) -> None:
        self._records[output, owned.timed] = owned
        self._priorities_seen.add(owned.priority)

    def may_clear(self, output: str, owned: Owned, priority: int) -> bool:
        """A restored look is taken to be that of any remote which has set no other since."""
        is_restored = owned.look is self._restored.get(output)
        return priority == owned.priority or (is_restored and priority not in self._priorities_seen)

    def looks_of(self, output: str) -> list[Owned]:
        """Its timed look and its stored one, whichever it has, in that order."""
        controls = self._controls
        on_top = controls.timed_look(output)
        # For a remote, an input that is off has been cleared.
        is_cleared = controls.is_input_light(output) and not controls.light(output).on
        stored = None if is_cleared else controls.look_of(output)
        looks = {True: on_top.look if on_top else None, False: stored}
        found = []
        for timed, look in looks.items():
            if look:
                record = self._records.get((output, timed))
                found.append(record if record and record.look is look else Owned(look, timed))
        return found
