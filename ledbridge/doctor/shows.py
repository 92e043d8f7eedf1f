"""Whether the bridge can read a show. Its headers were read with the config, but by this user."""

import os
import stat
from collections.abc import Iterator
from typing import Any

from ledbridge.doctor.host import Finding, Host
from ledbridge.ground.values import STATE_FOLDER

_HIDDEN_BY_THE_UNIT = "/home/", "/root/", "/run/user/", "/tmp/", "/var/tmp/"


def findings(settings: Any, config: str, host: Host) -> Iterator[Finding]:
    paths = dict.fromkeys(each.path for each in settings.files)
    if host.unit_confines(config):
        for path in paths:
            if fault := _why_the_unit_cannot_read(path, host):
                yield Finding("fault", f"the systemd unit {fault}")
    yield Finding("ok", "this user can read its files, and their headers are sound")


def _why_the_unit_cannot_read(path: str, host: Host) -> str | None:
    if path.startswith(_HIDDEN_BY_THE_UNIT):
        return f"cannot see {path}. Move it to the config's folder."
    if path.startswith(f"{STATE_FOLDER}/") or not host.exists(path):
        return None
    if not os.stat(host.path(path)).st_mode & stat.S_IROTH:
        return f"may not read {path}. Run chmod a+r on it."
    return None
