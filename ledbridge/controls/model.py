"""The controls of each output, light and input, and the changes that can be asked for."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import StrictBool, StrictInt

from ledbridge.controls.looks import COLOUR_KEYS, OWN_COLOURS, colour_fields
from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Share, Transition, number
from ledbridge.pixels.patterns import Look

LONGEST_TIMED_LOOK = 86_400

_Look = Annotated[Look, block(Look)]


class Changed(NamedTuple):
    kind: Literal["output", "input"]
    name: str


class _Light(Settings):
    on: StrictBool = True
    brightness: Share | None = None  # With None, it is the config's.
    look: _Look | None = None  # With None, an output shows its routes, and an input white.


class LightChange(_Light):
    """Only the fields that are given change."""

    transition: Transition | None = None  # With None, it is the config's.
    # With this, the look lies over the stored one for so long.
    seconds: Annotated[float, number(0.001, LONGEST_TIMED_LOOK, "seconds")] | None = None

    def model_post_init(self, context: object) -> None:
        if self.seconds and not self.look:
            raise SettingError("seconds", "seconds says how long a look lasts, so give a look too")
        if self.seconds and self.transition:
            raise SettingError("transition", "a look with seconds cannot fade; leave one key out")


class LightControls(_Light):
    last_brightness: Share | None = None  # While `brightness` is 0, this is the one before.
    last_colour: _Look | None = None  # This is kept while the look has no colour to go by.
    edge: StrictInt | None = None  # It was switched by hand after this edge of its timetable.

    @property
    def is_on(self) -> bool:
        return self.on and self.brightness != 0

    @property
    def level(self) -> float | None:
        """The brightness that it has when it is on."""
        return self.last_brightness if self.brightness == 0 else self.brightness

    @property
    def colour(self) -> Look | None:
        """The look that holds the last colour that was chosen."""
        if self.look and self.look.pattern not in OWN_COLOURS:
            return self.look
        return self.last_colour

    def switched(self, on: bool) -> Self:
        return self.after(LightChange.model_construct(on=on))

    def after(self, change: LightChange, colour: Look | None = None) -> Self:
        """A `colour` is remembered as the last one, though the change shows no such look."""
        keys = change.model_fields_set & _Light.model_fields.keys()
        update: dict[str, Any] = {key: getattr(change, key) for key in keys}
        if change.seconds:
            del update["look"]
        if update.get("on") and "brightness" not in update:
            update["brightness"] = self.level
        new = self.model_copy(update=update)
        chosen = colour or self.colour
        kept = None
        look = update.get("look")
        if look and look.model_fields_set.intersection(COLOUR_KEYS):
            chosen = look
        if chosen and not (new.look and new.look.pattern not in OWN_COLOURS):
            kept = Look.model_validate(colour_fields(chosen))
        level = self.level if new.brightness == 0 and self.level else None
        return new.model_copy(update={"last_brightness": level, "last_colour": kept})


class InputLightControls(LightControls):
    on: StrictBool = False


class _Input(Settings):
    enabled: StrictBool = True
    hdr: StrictBool | None = None  # With None, it is the config's.


class InputControls(_Input):
    # This is like a light's `edge`. A name that has been both has one entry in the state file.
    enabled_edge: StrictInt | None = None

    def after(self, change: "InputChange") -> Self:
        keys = change.model_fields_set & _Input.model_fields.keys()
        return self.model_copy(update={key: getattr(change, key) for key in keys})


class InputChange(_Input):
    """Only the fields that are given change."""

    transition: Transition | None = None
