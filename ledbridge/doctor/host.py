"""What can be read of a machine. The root is a parameter, so that a file tree can stand in."""

import contextlib
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import yaml

from ledbridge.doctor.boot_config import BootConfig
from ledbridge.doctor.pi_models import PiModel, model_of
from ledbridge.ground.values import Address
from ledbridge.net.company import ip_in_table


class Finding(NamedTuple):
    level: Literal["ok", "note", "fault"]
    text: str


HOT_PLUG = "/host-dev/"  # The manual mounts /dev here, for devices that come and go.

_OUTSIDE = "/boot/", "/dev/", "/sys/", "/etc/systemd/system/", "/compose/", HOT_PLUG
_UNIT = "/etc/systemd/system/ledbridge.service"
_TCP_LISTEN = "0A"
_STATE_COLUMN, _INODE_COLUMN = 3, 9  # These are columns of the socket tables in /proc/net.
_MAX_INCLUDE_DEPTH = 4


@dataclass(frozen=True)
class Host:
    root: Path = Path("/")
    uid: int = field(default_factory=os.geteuid)
    gids: frozenset[int] = field(default_factory=lambda: frozenset([os.getegid(), *os.getgroups()]))
    # In the doctor's container, the host's /boot, /dev, /sys and Compose files are under this.
    outside: Path | None = None

    def path(self, name: str) -> Path:
        name = os.path.abspath(name)
        if self.outside and name.startswith(_OUTSIDE):
            return self.outside / name.replace(HOT_PLUG, "/dev/", 1).lstrip("/")
        return self.root / name.lstrip("/")

    def exists(self, name: str) -> bool:
        return os.path.exists(self.path(name))

    def read(self, name: str) -> str | None:
        try:
            return self.path(name).read_text(errors="replace")
        except OSError:
            return None

    @property
    def in_container(self) -> bool:
        return self.exists("/.dockerenv") or self.exists("/run/.containerenv")

    def unit_confines(self, config: str) -> bool:
        """Whether the systemd unit runs this config, as a user with few rights."""
        unit = self.read(_UNIT) or ""
        return os.path.abspath(config) in unit and "DynamicUser=yes" in unit

    @property
    def model(self) -> str | None:
        paths = "/proc/device-tree/model", "/sys/firmware/devicetree/base/model"
        return next(filter(None, map(self.read, paths)), "").rstrip("\0\n") or None

    @property
    def pi_model(self) -> PiModel | None:
        return model_of(self.model or "")

    def passed_in(self) -> list[str] | None:
        """The devices and mounts that Compose gives the bridge, if its files can be seen."""
        found: list[str] | None = None
        for name in ("compose.yaml", "compose.override.yaml"):
            with contextlib.suppress(yaml.YAMLError, LookupError, TypeError, AttributeError):
                text = self.read(f"/compose/{name}") if self.outside else None
                service = yaml.load(text or "", yaml.BaseLoader)["services"]["ledbridge"]
                for entry in [*service.get("devices", ()), *service.get("volumes", ())]:
                    inside = (
                        entry["target"] if isinstance(entry, dict) else entry.split(":")[:2][-1]
                    )
                    found = [*(found or ()), inside]
        return found

    def gpio_chips(self) -> dict[str, list[str] | None]:
        """Each chip's device file, by number, with its lines if the device tree names them."""
        found = (path.name for path in self.path("/dev/gpiochip0").parent.glob("gpiochip*"))
        chips: dict[str, list[str] | None] = {}
        for name in sorted(found, key=lambda name: (len(name), name)):
            # Raspberry Pi OS may keep gpiochip4 as a link to gpiochip0.
            real = os.path.basename(os.path.realpath(self.path(f"/dev/{name}")))
            lines = self.read(f"/sys/bus/gpio/devices/{real}/of_node/gpio-line-names")
            chips[f"/dev/{name}"] = lines.split("\0") if lines else None
        return chips

    def boot_file(self, name: str) -> str:
        """The path of a boot file. Bookworm moved them, and left a note at each old path."""
        old = not self.exists("/boot/firmware/config.txt") and self.exists("/boot/config.txt")
        return f"/boot/{name}" if old else f"/boot/firmware/{name}"

    def boot_readings(self) -> list[BootConfig]:
        """config.txt without the filters that only a boot decides, and with them.

        The list is empty if the file or the model is hidden.
        """
        pi = self.pi_model
        if pi is None or self.read(self.boot_file("config.txt")) is None:
            return []
        lines = list(self._boot_lines("config.txt", _MAX_INCLUDE_DEPTH))
        return [BootConfig(lines, pi, hidden_filters_hold) for hidden_filters_hold in (False, True)]

    def _boot_lines(self, name: str, depth: int) -> Iterator[str]:
        for written in (self.read(self.boot_file(name)) or "").splitlines():
            line = written.partition("#")[0].strip()
            if line.startswith("include ") and depth:
                yield from self._boot_lines(line.split()[1], depth - 1)
            elif line:
                yield line

    def may_write(self, name: str) -> bool:
        found = self.path(name).stat()
        if found.st_uid == self.uid:
            return self.uid == 0 or bool(found.st_mode & stat.S_IWUSR)
        bit = stat.S_IWGRP if found.st_gid in self.gids else stat.S_IWOTH
        return self.uid == 0 or bool(found.st_mode & bit)

    def is_read_only(self, name: str) -> bool:
        """Whether a file is on a read-only mount. Those under `outside` are so only from here."""
        path = self.path(name)
        if self.outside and path.is_relative_to(self.outside):
            return False
        return bool(os.statvfs(path).f_flag & os.ST_RDONLY)

    def group_name(self, gid: int) -> str | None:
        rows = (line.split(":") for line in (self.read("/etc/group") or "").splitlines())
        return next((row[0] for row in rows if row[2:3] == [str(gid)]), None)

    def listeners(self, kind: str) -> Iterator[tuple[Address, str]]:
        """Each bound UDP or listening TCP socket, with its inode."""
        for table in (kind.lower(), f"{kind.lower()}6"):
            for row in map(str.split, (self.read(f"/proc/net/{table}") or "").splitlines()[1:]):
                if kind == "UDP" or row[_STATE_COLUMN] == _TCP_LISTEN:
                    hex_ip, port = row[1].split(":")
                    yield Address(str(ip_in_table(hex_ip)), int(port, 16)), row[_INODE_COLUMN]

    def holder(self, inode: str) -> list[str] | None:
        """The command line of the process that has a socket, if this user may see it."""
        for process in self.path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if any(os.readlink(fd) == f"socket:[{inode}]" for fd in (process / "fd").iterdir()):
                    return (process / "cmdline").read_text(errors="replace").split("\0")
        return None
