"""Why a port could not be opened."""

import errno

from ledbridge.ground.errors import HostError
from ledbridge.ground.values import Address


def refusal(kind: str, address: Address, error: OSError) -> HostError:
    find = f"ss -lnp --{kind.lower()} 'sport = {address.port}'"
    reasons = {
        errno.EADDRINUSE: f"the port is in use. Stop the program that has it ({find} names it), "
        "or change listen",
        errno.EADDRNOTAVAIL: f"this machine has no address {address.host}. Give listen one of its "
        "own, or the port alone",
        errno.EACCES: "ports below 1024 need privileges. Give listen a higher one",
    }
    reason = reasons.get(error.errno or 0, error.strerror)
    return HostError(f"cannot listen on {kind} {address}: {reason}.")
