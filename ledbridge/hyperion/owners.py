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
    # A look from before a restart may be any remote's, so a clear of any priority ends it.
    forgotten: bool = False


class Owners:
    """A record holds for as long as the controls have that very look."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._records = {
            (name, False): Owned(wanted.look, timed=False, forgotten=True)
            for name, wanted in controls.outputs.items()
            if wanted.look
        }

    def record(self, output: str, owned: Owned) -> None:
        self._records[output, owned.timed] = owned

    def looks_of(self, output: str) -> list[Owned]:
        """Its timed look and its stored one, whichever it has, in that order."""
        on_top = self._controls.timed_looks.get(output)
        looks = {True: on_top.look if on_top else None, False: self._controls.output(output).look}
        found = []
        for timed, look in looks.items():
            if look:
                record = self._records.get((output, timed))
                found.append(record if record and record.look is look else Owned(look, timed))
        return found
