"""The DDP input."""

import math

from ledbridge.ground.errors import Drop
from ledbridge.inputs.datagram import DatagramSettings
from ledbridge.inputs.pieces import PiecewiseInput
from ledbridge.protocols.ddp import parse

PUSH_SECONDS = 2.0  # how long a push shows that its sender uses them


class DdpSettings(DatagramSettings):
    default_port = 4048

    def locate(self, pixel: int) -> str:
        return f"offset {pixel * self.channels}"


class DdpInput(PiecewiseInput[DdpSettings]):
    Settings = DdpSettings
    _pusher, _pushes_until = "", -math.inf

    def receive(self, datagram: bytes, host: str) -> None:
        offset, levels, push = parse(datagram)
        if push:
            self._pusher, self._pushes_until = host, self.reactor.seconds() + PUSH_SECONDS
        elif offset >= self.canvas.size * self.canvas.channels:
            raise Drop("past_the_end")
        with self.piece(
            offset, push, self._pushes_until if host == self._pusher else -math.inf
        ) as draft:
            draft.write(offset, levels)
