"""Why a port could not be opened."""

import errno

from ledbridge.ground.errors import HostError
from ledbridge.ground.values import Address


def refusal(kind: str, address: Address, error: OSError, key: str = "listen") -> HostError:
    """`key` is the one in the config that asks for this port."""
    find = f"ss -lnp --{kind.lower()} 'sport = {address.port}'"
    reasons = {
        errno.EADDRINUSE: f"the port is in use. Stop the program that has it ({find} names it), "
        f"or change {key}",
        errno.EADDRNOTAVAIL: f"this machine has no address {address.host}. Give listen one of its "
        "own, or the port alone",
        errno.EINVAL: f"{address.host} belongs to one link. Give {key} another address, or the "
        "port alone",
        errno.EACCES: f"ports below 1024 need privileges. Give {key} a higher one",
    }
    reason = reasons.get(error.errno or 0, error.strerror)
    return HostError(f"cannot listen on {kind} {address}: {reason}.")
