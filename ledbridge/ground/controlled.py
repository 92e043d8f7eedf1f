"""The keys that every input and output has for its controls."""

from pydantic import Field

from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Transition

_TRANSITION_HELP = "The seconds of a change that names none"


class Controlled(Settings):
    """A plugin may have a key of the same name, which then keeps the plugin's meaning."""

    transition: Transition = Field(0.0, description=_TRANSITION_HELP)

    @property
    def usual_transition(self) -> float:
        return self.transition if self._has_our_transition() else 0.0

    def runs_like(self, other: Settings) -> bool:
        """Whether both are the same but for these keys, which only the controls read."""
        if self._has_our_transition():
            other = other.model_copy(update={"transition": self.transition})
        return self.same_as(other)

    def _has_our_transition(self) -> bool:
        return type(self).model_fields["transition"].description == _TRANSITION_HELP
