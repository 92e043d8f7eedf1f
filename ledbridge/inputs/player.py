"""An input that plays from a start, and so must be told when and why it is enabled.

This stands apart from `show/`, so that a bridge with no show does not load zstd.
"""

from abc import abstractmethod
from typing import NamedTuple

from ledbridge.inputs.base import Input, SettingsT


class Cue(NamedTuple):
    """Why it is enabled."""

    span_began: int | None = None  # This is by the wall clock. With None, no span started it.


class Player(Input[SettingsT]):
    @abstractmethod
    def play(self, cue: Cue) -> None:
        """Start, unless it has been started for this very reason."""

    @abstractmethod
    def rest_from(self, when: float, next_span: float) -> None:
        """It is muted, and plays on until its fade ends at this time.

        `next_span` is when a span will start it, by the wall clock. With none, it is infinity.
        """
