"""Other programs on a UDP port that is shared.

Every socket on a port gets its multicast and broadcasts, but only one gets its unicast. Linux
prefers a socket that is bound to the very address, and then the one that was bound last.
"""

import contextlib
import ipaddress
import sys
from collections.abc import Iterator

from ledbridge.ground.values import Address

_TABLES = "/proc/net/udp", "/proc/net/udp6"
_WORD_DIGITS = 8

_Ip = ipaddress.IPv4Address | ipaddress.IPv6Address


def has_company(address: Address, bound: bool) -> bool:
    """Whether another socket competes for the unicast to a port on every interface.

    `bound` says that a bridge has the address already, so that one socket there is its own.
    """
    ours = ipaddress.ip_address(address.host)
    # A socket on a group takes no unicast, and one on [::] yields IPv4's to any IPv4 socket.
    hosts = [
        host
        for host in _hosts_on(address.port)
        if not host.is_multicast and host.version <= ours.version
    ]
    return (ours in hosts and len(hosts) > 1) if bound else bool(hosts)


def company_advice(address: Address) -> str:
    return (
        f"another program has UDP port {address.port} open too, and unicast reaches only one of "
        f"the two, usually the later (ss -anp --udp 'sport = {address.port}' names it). Stop it, "
        "start the bridge after it, or have it send from another port: for Python's sacn, "
        "sACNsender(bind_port=0)"
    )


def ip_in_table(digits: str) -> _Ip:
    """An address as /proc/net writes it: in hex, as 32-bit words in this machine's byte order."""
    words = (digits[at : at + _WORD_DIGITS] for at in range(0, len(digits), _WORD_DIGITS))
    return ipaddress.ip_address(b"".join(int(w, 16).to_bytes(4, sys.byteorder) for w in words))


def _hosts_on(port: int) -> Iterator[_Ip]:
    ending = f":{port:04X}"
    for table in _TABLES:
        with contextlib.suppress(OSError), open(table) as rows:
            for row in rows:
                if ending in row and (local := row.split()[1]).endswith(ending):
                    host = ip_in_table(local.removesuffix(ending))
                    yield getattr(host, "ipv4_mapped", None) or host
