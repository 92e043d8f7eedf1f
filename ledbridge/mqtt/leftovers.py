"""What a broker still retains for a name, an input or an output that the bridge no longer has."""

import json
from collections.abc import Set

from ledbridge.controls.state import Retained

_LONGEST_TOPIC = 4095


class Leftovers:
    """A topic stays on record until the broker is known to have cleared it."""

    def __init__(self, retained: Retained) -> None:
        self._retained = retained
        self._cleared: set[str] = set()

    def add(self, topics: Set[str]) -> None:
        self._retained.replace(self._retained.topics | topics)

    def to_clear(self, current: Set[str]) -> list[str]:
        """Record the topics in use, and return the others, each only once for a connection."""
        self.add(current)
        stale = self._retained.topics - current
        due = stale - self._cleared
        self._cleared = set(stale)
        # An announcement goes first, so that Home Assistant never reads an empty state.
        return sorted(due, key=lambda topic: (not topic.endswith("/config"), topic))

    def forget_cleared(self) -> None:
        self._retained.replace(self._retained.topics - self._cleared)
        self._cleared = set()

    def connection_changed(self) -> None:
        """What was sent on the last connection may never have arrived."""
        self._cleared = set()


def read_announcement(payload: bytes, prefix: str) -> tuple[dict[str, str], set[str]]:
    """The platform of each entity, and those of their state topics that are under `prefix`."""
    try:
        parts = json.loads(payload)["components"]
        platforms = {key: str(part["platform"]) for key, part in parts.items()}
        named = [str(part.get("state_topic")) for part in parts.values()]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}, set()
    return platforms, {topic for topic in named if _is_state_topic(topic, prefix)}


def _is_state_topic(topic: str, prefix: str) -> bool:
    if len(topic) > _LONGEST_TOPIC or not topic.isprintable() or "+" in topic or "#" in topic:
        return False
    ours = topic.startswith((f"{prefix}/output/", f"{prefix}/input/"))
    return ours and topic.endswith(("/state", "/sensors"))
