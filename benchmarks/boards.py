"""Stand-ins for DDP boards, whose packets wait in their sockets until they are counted."""

import contextlib
import socket

_SO_RCVBUFFORCE, _BUFFER_BYTES = 33, 64 << 20
_HEADER_BYTES = 10


class Board:
    """It takes frames that fit one packet."""

    def __init__(self, listener):
        self._socket = listener
        listener.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        listener.bind(("127.0.0.1", 0))
        self.port = listener.getsockname()[1]
        self.output = {"type": "ddp", "host": f"127.0.0.1:{self.port}"}

    def frames(self):
        """Those that have come since the last call."""
        frames = []
        with contextlib.suppress(BlockingIOError):
            while True:
                frames.append(self._socket.recv(2000, socket.MSG_DONTWAIT)[_HEADER_BYTES:])
        return frames


@contextlib.contextmanager
def listening(count):
    with contextlib.ExitStack() as stack:
        yield [
            Board(stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))) for _ in range(count)
        ]
