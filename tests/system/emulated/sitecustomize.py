"""Loaded into an emulated image's Python, as Debian 12's qemu-user lacks three socket options.

They choose a card. Without them, packets follow the routes, which lead to the one virtual card.
"""

import errno
import socket

_IP_MULTICAST_ALL = 49
_IP_UNICAST_IF = 50
_LACKING = socket.IP_MULTICAST_IF, _IP_MULTICAST_ALL, _IP_UNICAST_IF
_set_option = socket.socket.setsockopt


def _set_option_if_emulated(self, level, option, *value):
    try:
        _set_option(self, level, option, *value)
    except OSError as error:
        is_lacking = level == socket.IPPROTO_IP and option in _LACKING
        if not is_lacking or error.errno != errno.ENOPROTOOPT:
            raise


socket.socket.setsockopt = _set_option_if_emulated
