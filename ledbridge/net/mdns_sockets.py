"""zeroconf, on sockets that each serve one card and take nothing from the machine's Avahi.

zeroconf's own sockets will not do. One of them joins the group on every card, so it cannot tell
where a question came from, and Linux lets a socket join only 20 times. The others bind the cards'
addresses, and so take what is sent straight to Avahi. Ours bind the group's address alone.
"""

import socket
import struct
from typing import Any

# zeroconf offers its DNS classes here, but leaves them out of `__all__`.
from zeroconf import DNSOutgoing, Zeroconf  # type: ignore[attr-defined]
from zeroconf._engine import AsyncEngine

from ledbridge.net import multicast
from ledbridge.net.interfaces import Card

_GROUP = "224.0.0.251"
_PORT = 5353
_IP_MULTICAST_ALL = 49
_IP_UNICAST_IF = 50
_TTL = 255  # RFC 6762, 11 asks for this.


class Unavailable(Exception):
    """mDNS cannot be used now. The message is the cause."""


def open_socket(card: Card) -> socket.socket:
    """It outlasts a change of the card's addresses, but not the card. It raises `Unavailable`."""
    group_on_card = multicast.group_on_card(_GROUP, card)
    made = None
    try:
        made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        # Otherwise it hears every card on which any socket has joined the group.
        made.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
        made.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group_on_card)
        made.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, group_on_card)
        made.setsockopt(socket.IPPROTO_IP, _IP_UNICAST_IF, struct.pack("!I", card.number))
        made.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, _TTL)
        made.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, _TTL)
        made.bind((_GROUP, _PORT))
    except OSError as error:
        if made:
            made.close()
        raise Unavailable(f"the mDNS port cannot be used ({error.strerror})") from None
    return made


class GroupZeroconf(Zeroconf):
    """It has a thread of its own, and closes its sockets when it is closed."""

    def __init__(self, sockets: list[socket.socket]) -> None:
        self._sockets = sockets
        try:
            # With these arguments, zeroconf opens no socket for the network itself.
            super().__init__(interfaces=[], unicast=True, use_asyncio=False)
        except (OSError, RuntimeError) as error:
            for each in sockets:
                each.close()
            raise Unavailable(f"mDNS cannot start ({error})") from None

    def start(self) -> None:
        self.unicast = False
        self.engine = AsyncEngine(self, None, list(self._sockets))
        super().start()

    def async_send(self, out: DNSOutgoing, *args: Any, **kwargs: Any) -> None:
        """No question asks for a unicast answer, which would go to Avahi (RFC 6762, 15.1)."""
        for question in out.questions:
            question.unicast = False
        super().async_send(out, *args, **kwargs)
