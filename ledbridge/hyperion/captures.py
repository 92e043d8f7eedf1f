"""Hyperion's kinds of capture, which all switch the one mute that a picture input has.

A remote picks a source by switching one kind on and the others off. So a switch-off mutes the
input only if that remote has switched no other kind on.
"""

from ledbridge.hyperion.messages import RemoteSession

LISTED = "GRABBER", "V4L"
# These are HyperHDR's. With each move of its slider, the HyperHDR integration switches off all of
# them that are listed but the one that shows, so none is listed.
KINDS = *LISTED, "VIDEOGRABBER", "SYSTEMGRABBER", "FLATBUFSERVER"

# Some remotes connect anew for each command, so one is known by its address and its port.
_Remote = tuple[str, bool]


class Capture:
    """What remotes have switched on one picture input, since they last muted it."""

    def __init__(self) -> None:
        self.switched_off: set[str] = set()
        self._switched_on: dict[str, _Remote] = {}

    def switch_on(self, kind: str, session: RemoteSession) -> None:
        self._switched_on[kind] = session.host, session.by_http
        self.switched_off.discard(kind)

    def switch_off(self, kind: str, session: RemoteSession) -> bool:
        """Returns whether the input is to be muted."""
        self._switched_on.pop(kind, None)
        if (session.host, session.by_http) in self._switched_on.values():
            self.switched_off.add(kind)
            return False
        self._switched_on.clear()
        self.switched_off.clear()
        return True
