"""Who may change the bridge over HTTP. Anyone who can connect may read."""

import re
from collections.abc import Callable

from ledbridge.config.model import WebSettings
from ledbridge.ground.values import TOKEN_VARIABLE, is_token
from ledbridge.net.http import is_from_another_site

# A site whose own name was made to resolve to 127.0.0.1 still sends that name as its Host.
_OWN_HOST = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?")


class Refused(Exception):
    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


def read_only_reason(settings: WebSettings, host: str) -> str | None:
    if settings.secret:
        return None
    fix = f"set web.token or {TOKEN_VARIABLE}"
    if not settings.listen.loopback:
        return f"the bridge listens beyond loopback with no token, so it is read-only; {fix}"
    if not _OWN_HOST.fullmatch(host.lower()):
        return f"under this Host name a change needs a token; use 127.0.0.1, or {fix}"
    return None


def check_change(settings: WebSettings, header: Callable[[str], str | None]) -> None:
    if is_from_another_site(header):
        raise Refused(403, "a change asked from another origin is refused")
    if reason := read_only_reason(settings, header("Host") or ""):
        raise Refused(403, reason)
    if secret := settings.secret:
        scheme, _, offered = (header("Authorization") or "").partition(" ")
        if not is_token(offered, secret) or scheme.lower() != "bearer":
            raise Refused(401, "a change needs the web token, as Authorization: Bearer TOKEN")
