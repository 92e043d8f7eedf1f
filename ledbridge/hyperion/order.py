"""A line may wait its turn while newer requests are obeyed. It must not undo what they did."""

import math
from collections.abc import Collection

from ledbridge.hyperion.messages import RemoteSession


class Order:
    """For each control of each output or input, when the request that last set it had come."""

    def __init__(self) -> None:
        self._asked_at: dict[tuple[str, str], float] = {}

    def is_overtaken(self, name: str, control: str, session: RemoteSession) -> bool:
        return session.asked_at < self._asked_at.get((name, control), -math.inf)

    def claim(self, name: str, control: str, session: RemoteSession) -> bool:
        """Returns whether the session's request is the newest for that control."""
        if self.is_overtaken(name, control, session):
            return False
        self._asked_at[name, control] = session.asked_at
        return True

    def keep_only(self, names: Collection[str]) -> None:
        self._asked_at = {key: at for key, at in self._asked_at.items() if key[0] in names}
