"""The keys that every input and output has for its controls."""

from pydantic import Field

from ledbridge.ground.settings import Settings
from ledbridge.ground.spans import Span, When
from ledbridge.ground.values import Transition

_HELP = {
    "transition": "The seconds of a change that names none",
    "when": "The spans of time in which it is on",
}


class Controlled(Settings):
    """A plugin may have a key of the same name, which then keeps the plugin's meaning."""

    transition: Transition = Field(0.0, description=_HELP["transition"])
    when: When | None = Field(None, description=_HELP["when"])

    @property
    def usual_transition(self) -> float:
        return self.transition if self._is_ours("transition") else 0.0

    @property
    def timetable_spans(self) -> tuple[Span, ...]:
        return (self.when or ()) if self._is_ours("when") else ()

    def runs_like(self, other: Settings) -> bool:
        """Whether both are the same but for these keys, which only the controls read."""
        ours = {key: getattr(self, key) for key in _HELP if self._is_ours(key)}
        return self.same_as(other.model_copy(update=ours))

    def _is_ours(self, key: str) -> bool:
        field = type(self).model_fields.get(key)
        return field is not None and field.description == _HELP[key]
