"""A pseudo-terminal, published as a link, that any number of clients open in turn.

A pty that nobody has open returns EIO at every turn, and has no modem lines to show a client. So
the bridge holds the client's end open itself, and learns of clients from inotify. Packet mode
tells it when one flushes, which throws away the greeting.
"""

import contextlib
import errno
import fcntl
import os
import re
import struct
import termios
import tty
from collections.abc import Callable
from typing import Any

from twisted.internet import abstract, fdesc
from twisted.internet.error import ConnectionDone
from twisted.python.failure import Failure
from twisted.python.filepath import FilePath

from ledbridge.ground.errors import HostError
from ledbridge.net import exclusive
from ledbridge.net.stream import ByteStream, Owner, Session

_READ_BYTES = 8192
_READS_TO_EMPTY = 18  # A pty holds 68 KiB, and hands over 4 KiB at a time.


def _publish(path: str, target: str) -> None:
    if os.path.islink(path) and re.fullmatch(r"/dev/pts/\d+", os.readlink(path)):
        os.unlink(path)  # A crash left this link behind.
    try:
        os.symlink(target, path)
    except FileExistsError:
        raise HostError(
            f"{path} exists and is no link to a pty, so it is left alone. Move it, or change pty."
        ) from None


class PublishedPty(abstract.FileDescriptor):
    connected = 1

    def __init__(self, owner: Owner, session: Callable[[str], Session], path: str) -> None:
        super().__init__(owner.reactor)  # type: ignore[arg-type]
        self._path = path
        try:
            with contextlib.ExitStack() as undo:
                self._set_up(undo)
                self._undo = undo.pop_all()
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise HostError(
                    f"the pty at {path} is in use by another bridge. Stop that one, or change pty."
                ) from None
            raise HostError(
                f"cannot publish a pty at {path}: {error.strerror}. Choose a path in a folder "
                "that exists, and that the bridge may write to."
            ) from error
        self._link = ByteStream(owner, session(path), path)
        self._link.makeConnection(self)  # type: ignore[no-untyped-call]
        self._link.cancel_greeting()
        self._has_client = False
        self.startReading()  # type: ignore[no-untyped-call]

    def _set_up(self, undo: contextlib.ExitStack) -> None:
        from twisted.internet import inotify  # This can be imported only on Linux.

        folder, name = os.path.split(os.path.abspath(self._path))
        place = os.stat(folder)
        undo.enter_context(exclusive.hold(f"pty {place.st_dev}:{place.st_ino}/{name}"))
        self._master, self._slave = os.openpty()
        undo.callback(os.close, self._master)
        undo.callback(os.close, self._slave)
        self._target = os.ttyname(self._slave)
        tty.setraw(self._slave)
        os.fchmod(self._slave, 0o660)
        with contextlib.suppress(PermissionError):
            os.fchown(self._slave, -1, os.getegid())
        os.set_blocking(self._master, False)
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self._clients = inotify.INotify(self.reactor)
        undo.callback(self._clients.connectionLost, Failure(ConnectionDone()))
        self._clients.watch(
            FilePath(self._target),
            inotify.IN_OPEN | inotify.IN_CLOSE_WRITE,
            callbacks=[
                lambda _, __, mask: self._opened() if mask & inotify.IN_OPEN else self._closed()
            ],
        )
        self._clients.startReading()
        _publish(self._path, self._target)
        undo.callback(self._withdraw)

    def _withdraw(self) -> None:
        with contextlib.suppress(OSError):
            if os.readlink(self._path) == self._target:
                os.unlink(self._path)

    def _opened(self) -> None:
        self._has_client = True
        self._link.spoken = False
        self._link.greet_soon()

    def _closed(self) -> None:
        """The next client gets neither this one's unread replies nor its exclusive lock."""
        self._has_client = False
        self._link.cancel_greeting()
        termios.tcflush(self._slave, termios.TCIFLUSH)
        fcntl.ioctl(self._slave, termios.TIOCNXCL)
        for _ in range(_READS_TO_EMPTY):
            self._read()
        self._link.hang_up()

    def close(self) -> None:
        self.connectionLost(Failure(ConnectionDone()))

    # Twisted's FileDescriptor calls the public methods below.

    def fileno(self) -> int:
        return self._master

    def doRead(self) -> None:
        # Hang-ups are handled first, or one would flush the replies to the next client.
        self._clients.doRead()
        self._read()

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            packet = os.read(self._master, _READ_BYTES)
            if packet[0] == termios.TIOCPKT_DATA:
                self._link.dataReceived(packet[1:])
            elif (
                packet[0] & termios.TIOCPKT_FLUSHREAD and self._has_client and not self._link.spoken
            ):
                self._link.greet_soon()

    def writeSomeData(self, data: bytes) -> Any:
        return fdesc.writeToFD(self._master, data)

    def connectionLost(self, reason: Failure) -> None:
        super().connectionLost(reason)  # type: ignore[no-untyped-call]
        self._link.connectionLost(reason)
        self._undo.close()
