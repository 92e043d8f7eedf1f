"""`ledbridge send`: a pattern as sACN."""

import argparse
import contextlib
import socket
import time
import uuid
from typing import Annotated

from pydantic import Field, ValidationError

from ledbridge.cli import add_look
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.ground.explain import SettingsT, explain
from ledbridge.ground.values import number, whole
from ledbridge.inputs.sacn import SacnSettings
from ledbridge.pixels.patterns import Look, draw
from ledbridge.protocols.sacn import PORT, SacnTransmitter
from ledbridge.protocols.transmitter import Packet
from ledbridge.protocols.universes.packets import Header

FPS = 30


class SendSettings(Look):
    port: Annotated[int, whole(1, 65535)] = Field(PORT)
    priority: Annotated[int, whole(0, 200)] = Field(100)
    seconds: Annotated[float, number(0, 86_400, "seconds")] = Field(5.0)


class SacnSender:
    """Sends to one host, or with None to each universe's multicast group."""

    def __init__(
        self, host: str | None, look: SendSettings, layout: SacnSettings, name: str
    ) -> None:
        self._host = host
        self._look = look
        self._layout = layout
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        if host:
            self._socket.connect((host, look.port))  # Only then is a closed port reported.
        source = Header("levels", 0, 0, uuid.uuid4().bytes, 0, name, look.priority)
        self._transmitter = SacnTransmitter(layout.spans(), source)

    def send(self, seconds: float) -> None:
        self._send(self._transmitter.frame(self._levels(seconds)))

    def close(self) -> None:
        with self._socket, contextlib.suppress(OSError):
            self._send(self._transmitter.termination(self._levels(0)))

    def _levels(self, seconds: float) -> bytes:
        return draw(self._look.pattern, self._look, self._layout.size, seconds).tobytes()

    def _send(self, packets: list[Packet]) -> None:
        for datagram, group in packets:
            if self._host:
                self._socket.send(datagram)
            else:
                self._socket.sendto(datagram, (group, self._look.port))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    target = parser.add_mutually_exclusive_group()
    target.add_argument("host", nargs="?", metavar="HOST", help="the bridge; default: 127.0.0.1")
    target.add_argument("--multicast", action="store_true", help="send to each universe's group")
    add_look(parser)
    parser.add_argument(
        "--pattern", help="solid (the default), rainbow, blink, fade, chase, candle or drift"
    )
    parser.add_argument("--universes", default="1", help="such as 1-4 or 1,7; default: 1")
    parser.add_argument("--pixels", help="default: as many as fit")
    parser.add_argument("--channels-per-universe", metavar="N", help="default: 510")
    parser.add_argument("--priority", help="0-200; default: 100")
    parser.add_argument("--port", help=f"default: {PORT}")
    parser.add_argument("--seconds", help="how long to send; default: 5")


def _from_options(model: type[SettingsT], options: argparse.Namespace, **fixed: str) -> SettingsT:
    given = {k: v for k, v in vars(options).items() if k in model.model_fields and v is not None}
    try:
        return model.model_validate(given | fixed)
    except ValidationError as error:
        raise ConfigError(
            [f"ledbridge send{text}" for _, text, _ in explain(model, given, error)]
        ) from None


def main(options: argparse.Namespace) -> int:
    look = _from_options(SendSettings, options)
    layout = _from_options(SacnSettings, options, type="sacn")
    host = None if options.multicast else options.host or "127.0.0.1"
    target = f"{host} port {look.port}" if host else "multicast"
    try:
        with contextlib.closing(SacnSender(host, look, layout, "ledbridge send")) as sender:
            what = f"{look.pattern} on universes {options.universes}"
            print(f"sending {what} to {target} for {look.seconds:g} s", flush=True)
            began = time.monotonic()
            for frame in range(max(round(look.seconds * FPS), 1)):
                sender.send(frame / FPS)
                time.sleep(max(began + (frame + 1) / FPS - time.monotonic(), 0))
    except ConnectionRefusedError:
        raise HostError(
            f"nothing listens on {target}; start a bridge there with a sacn input"
        ) from None
    except (OSError, UnicodeError) as error:
        if isinstance(error, BrokenPipeError):
            raise
        raise HostError(
            f"cannot send to {target}: {error}; check the address and the network"
        ) from None
    return 0
