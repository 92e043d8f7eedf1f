"""`ledbridge demo`: a whole bridge on loopback, with virtual strips and senders of its own."""

import argparse
import contextlib
import logging
import os
import shlex
import shutil
import socket
import sys
from importlib import resources

from ledbridge.cli.daemon import Daemon
from ledbridge.cli.film import Projector
from ledbridge.cli.send import FPS, SacnSender, SendSettings
from ledbridge.cli.terminal import Screen, StatusLines
from ledbridge.config.loader import parse
from ledbridge.ground.clock import Alarm
from ledbridge.ground.log import log_to
from ledbridge.inputs.sacn import SacnSettings

_PORTS = {
    "sacn": (socket.SOCK_DGRAM, 5568),
    "udp": (socket.SOCK_DGRAM, 19446),
    "shelf": (socket.SOCK_STREAM, 8080),
    "firmata": (socket.SOCK_STREAM, 3030),
    "picture": (socket.SOCK_STREAM, 19400),
    "web": (socket.SOCK_STREAM, 8088),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, help="stop after this long; default: at Ctrl-C")


def _free_port(kind: socket.SocketKind, usual: int) -> int:
    """The usual port, or any other if something has that."""
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        try:
            probe.bind(("127.0.0.1", usual))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _own_command() -> str:
    script = os.path.abspath(sys.argv[0])
    if os.path.basename(script) != "ledbridge":
        return f"{shlex.quote(sys.executable)} -m ledbridge"
    return "ledbridge" if shutil.which("ledbridge") == script else shlex.quote(script)


def _greeting(ports: dict[str, int]) -> str:
    port = "" if ports["sacn"] == _PORTS["sacn"][1] else f" --port {ports['sacn']}"
    return f"""\
ledbridge demo: four virtual strips, fed over loopback. Ctrl-C stops it.

The live page:  http://127.0.0.1:{ports["web"]}/

Paste one of these into another terminal:
  {_own_command()} send --color red --priority 150{port}
  curl 'http://127.0.0.1:{ports["shelf"]}/ptlshelf?1226ff0000'
  curl -X PATCH http://127.0.0.1:{ports["web"]}/api/inputs/reading -d '{{"on": true}}'

Raw UDP is on port {ports["udp"]}, and Firmata on TCP port {ports["firmata"]}.
A grabber can send its pictures to TCP port {ports["picture"]}, with a priority below 150.
"""


def main(options: argparse.Namespace) -> int:
    ports = {name: _free_port(*usual) for name, usual in _PORTS.items()}
    text = resources.files(__package__).joinpath("demo.yaml").read_text().format(**ports)
    daemon = Daemon(lambda: parse(text.encode(), "demo.yaml"))
    reactor = daemon.reactor
    view = Screen(daemon.bridge) if sys.stdout.isatty() else StatusLines(daemon.bridge)
    log_to(view if isinstance(view, logging.Handler) else None)
    look = SendSettings.model_validate({"pattern": "rainbow", "period": 6, "port": ports["sacn"]})
    layout = SacnSettings.model_validate({"type": "sacn", "universes": 1, "pixels": 96})
    sender = SacnSender("127.0.0.1", look, layout, "Demo desk")
    projector = Projector(ports["picture"])

    def tick() -> None:
        now = reactor.seconds()
        alarm.ring_by((round(now * FPS) + 1) / FPS)
        with contextlib.suppress(ConnectionRefusedError):  # The bridge is stopping.
            sender.send(now)
        projector.send(now)
        try:
            view.draw(now)
        except OSError:  # The pipe or the terminal has closed.
            daemon.stop()

    def begin() -> None:
        print(_greeting(ports), flush=True)
        if options.seconds is not None:
            reactor.callLater(max(options.seconds, 0), daemon.stop)
        projector.start()
        tick()

    alarm = Alarm(reactor, tick)
    with contextlib.closing(sender), contextlib.closing(projector):
        daemon.run(begin)
    return 0
