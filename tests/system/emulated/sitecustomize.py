"""Loaded into an emulated image's Python, as Debian 12's qemu-user lacks IP_MULTICAST_IF.

Without that option, multicasts follow the routes, which on the virtual Pi lead to its one card.
"""

import errno
import socket

_set_option = socket.socket.setsockopt


def _set_option_if_emulated(self, level, option, *value):
    try:
        _set_option(self, level, option, *value)
    except OSError as error:
        is_lacking = (level, option) == (socket.IPPROTO_IP, socket.IP_MULTICAST_IF)
        if not is_lacking or error.errno != errno.ENOPROTOOPT:
            raise


socket.socket.setsockopt = _set_option_if_emulated
