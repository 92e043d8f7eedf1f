"""What can be read of a machine. The root is a parameter, so that a file tree can stand in."""

import contextlib
import ipaddress
import os
import re
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ledbridge.ground.values import Address


class Board(NamedTuple):
    pattern: str
    sections: tuple[str, ...]  # the conditional sections of config.txt that apply
    pin_clock: tuple[str, ...]  # the lines that keep the SPI clock steady
    dma_buses: tuple[int, ...] = (0,)


_PI3_CLOCK, _PI4_CLOCK = ("core_freq=250",), ("core_freq=500", "core_freq_min=500")
_PI5_BUSES = (0, 1, 2, 3, 5)
_BOARDS = (
    Board("500", ("pi5", "pi500"), (), _PI5_BUSES),
    Board("Compute Module 5", ("pi5", "cm5"), (), _PI5_BUSES),
    Board("5", ("pi5",), (), _PI5_BUSES),
    Board("400", ("pi4", "pi400"), _PI4_CLOCK),
    Board("Compute Module 4", ("pi4", "cm4"), _PI4_CLOCK),
    Board("4", ("pi4",), _PI4_CLOCK),
    Board("3 Model . Plus", ("pi3", "pi3+"), _PI3_CLOCK),
    Board("3|Compute Module 3", ("pi3",), _PI3_CLOCK),
    Board("Zero 2", ("pi0", "pi0w", "pi02"), _PI3_CLOCK),
    Board("Zero W", ("pi0", "pi0w"), _PI3_CLOCK),
    Board("Zero", ("pi0",), _PI3_CLOCK),
    Board("2", ("pi2",), ()),
    Board("Model|Compute Module Rev", ("pi1",), ()),
)
_TCP_LISTEN = "0A"


@dataclass(frozen=True)
class Host:
    root: Path = Path("/")
    uid: int = field(default_factory=os.geteuid)
    gids: frozenset[int] = field(default_factory=lambda: frozenset([os.getegid(), *os.getgroups()]))

    def path(self, name: str) -> Path:
        return self.root / os.path.abspath(name).lstrip("/")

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

    @property
    def model(self) -> str | None:
        return (self.read("/proc/device-tree/model") or "").rstrip("\0\n") or None

    @property
    def board(self) -> Board | None:
        named = (
            b for b in _BOARDS if re.match(rf"Raspberry Pi ({b.pattern})(?!\d)", self.model or "")
        )
        return next(named, None)

    def boot_file(self, name: str) -> str:
        """Bookworm moved the boot files, and left a note at each old path."""
        old = not self.exists("/boot/firmware/config.txt") and self.exists("/boot/config.txt")
        return f"/boot/{name}" if old else f"/boot/firmware/{name}"

    def boot_settings(self) -> dict[str, str] | None:
        """What config.txt sets for this board, with each dtparam as a key of its own."""
        if self.read(self.boot_file("config.txt")) is None:
            return None
        sections = {"all", *(self.board.sections if self.board else ())}
        settings, applies = {}, True
        for line in self._boot_lines("config.txt", depth=4):
            if line.startswith("["):
                applies = line.strip("[]").lower() in sections
            elif applies:
                dtparam = line.startswith("dtparam=")
                for each in line.removeprefix("dtparam=").split(",") if dtparam else [line]:
                    key, _, value = each.partition("=")
                    settings[key.strip()] = value.strip() or "on"
        return settings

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

    def group_name(self, gid: int) -> str | None:
        rows = (line.split(":") for line in (self.read("/etc/group") or "").splitlines())
        return next((row[0] for row in rows if row[2:3] == [str(gid)]), None)

    def listeners(self, kind: str) -> Iterator[tuple[Address, str]]:
        """Each bound UDP or listening TCP socket, with its inode."""
        for table in (kind.lower(), f"{kind.lower()}6"):
            for row in map(str.split, (self.read(f"/proc/net/{table}") or "").splitlines()[1:]):
                if kind == "UDP" or row[3] == _TCP_LISTEN:
                    host, port = row[1].split(":")
                    words = (
                        int(word, 16).to_bytes(4, sys.byteorder)
                        for word in re.findall(".{8}", host)
                    )
                    yield Address(str(ipaddress.ip_address(b"".join(words))), int(port, 16)), row[9]

    def holder(self, inode: str) -> list[str] | None:
        """The command line of the process that has a socket, if this user may see it."""
        for process in self.path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if any(os.readlink(fd) == f"socket:[{inode}]" for fd in (process / "fd").iterdir()):
                    return (process / "cmdline").read_text(errors="replace").split("\0")
        return None
