"""A bridge that answers Hyperion's remotes, on a fake clock and with no socket."""

import json

from twisted.internet.address import IPv4Address
from twisted.internet.testing import StringTransport

from ledbridge.hyperion.http import RpcSite
from ledbridge.hyperion.tcp import LineConnection
from ledbridge.status import status
from tests.bench import apply, bridge_of

HOST = "192.0.2.2"
CONFIG = """
    hyperion: {announce: false}
    inputs:
      screen: {type: picture, layout: {top: 2}, timeout: never}
    outputs:
      shelf: {type: ws2801, device: virtual, pixels: 2}
      tv: {type: ws2801, device: virtual, pixels: 2}
    routes:
      - {input: screen, output: tv}
"""


class Line:
    def __init__(self, service, host):
        self.connection, self.transport = LineConnection(service, host), StringTransport()
        self._clock = service.reactor
        self.connection.makeConnection(self.transport)

    def send(self, data):
        if not self.transport.disconnecting:
            self.connection.dataReceived(data)

    def read(self):
        lines = self.transport.value().splitlines()
        self.transport.clear()
        return [json.loads(line) for line in lines]

    def ask(self, command, **fields):
        self.send(json.dumps({"command": command, **fields}).encode() + b"\n")
        while not self.transport.value():
            assert self._clock.getDelayedCalls() and not self.transport.disconnecting
            self._clock.advance(0.002)
        return self.read()[-1]

    def info(self, key, **fields):
        return self.ask("serverinfo", **fields)["info"][key]


class Remotes:
    def __init__(self, config=CONFIG):
        self.bridge = bridge_of(config)
        self.controls, self.service = (
            self.bridge.controls,
            self.bridge.services.running.services["hyperion"],
        )
        self._channel = None

    def reload(self, config):
        apply(self.bridge, config)

    def connect(self, host=HOST):
        return Line(self.service, host)

    def wait(self, seconds):
        self.bridge.reactor.pump([0.01] * round(seconds / 0.01))

    def post(self, body, start="POST /json-rpc", **headers):
        """The status and the reply, on one kept connection."""
        if self._channel is None or self._channel.transport.disconnecting:
            self._channel = RpcSite(self.service).buildProtocol(None)
            self._channel.makeConnection(StringTransport(peerAddress=IPv4Address("TCP", HOST, 1)))
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Host": "192.0.2.1:8090", "Content-Length": len(body)} | headers
        lines = [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()]
        self._channel.transport.clear()
        self._channel.dataReceived(
            "\r\n".join([f"{start} HTTP/1.1", *lines, "", ""]).encode() + body
        )
        head, _, reply = self._channel.transport.value().partition(b"\r\n\r\n")
        assert head.split()[1] != b"500"
        return int(head.split()[1]), json.loads(reply)

    @property
    def status(self):
        return status(self.bridge)

    @property
    def hints(self):
        return " ".join(notice.text for notice in self.service.notices.current())

    def output(self, key, name="tv"):
        return self.status["outputs"][name][key]

    def all_controls(self):
        return (
            dict(self.controls.outputs),
            dict(self.controls.inputs),
            {name for name in self.status["outputs"] if self.controls.timed_look(name)},
        )
