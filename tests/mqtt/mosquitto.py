"""Debian's broker on loopback, and a client that hears everything on it."""

import contextlib
import json
import os
import select
import shutil
import signal
import socket
import socketserver
import subprocess
import threading

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.bench import HOST, free_port
from tests.waiting import until

PROGRAM = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
needs_mosquitto = pytest.mark.skipif(not PROGRAM, reason="needs mosquitto")


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port, self.process, self._clients = folder, free_port(), None, []

    def start(self, *lines):
        settings = [
            f"listener {self.port} {HOST}",
            "user root",
            *(lines or ["allow_anonymous true"]),
        ]
        (config := self.folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")
        with (self.folder / "mosquitto.log").open("w") as log:
            self.process = subprocess.Popen([PROGRAM, "-c", config], stderr=log)
        until(self._listens)

    def reload(self):
        """Mosquitto has one thread, so it serves nobody between this line and the new rules."""
        self.process.send_signal(signal.SIGHUP)
        until(lambda: "Reloading config" in (self.folder / "mosquitto.log").read_text())

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        while self._clients:
            self._clients.pop().loop_stop()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    def listener(self):
        self._clients.append(client := Listener(self.port))
        return client


class Listener(Client):
    def __init__(self, port):
        super().__init__(CallbackAPIVersion.VERSION2)
        self.heard, subscribed = [], []
        self.on_message = lambda _, __, m: self.heard.append((m.topic, m.payload.decode()))
        self.on_subscribe = lambda *_: subscribed.append(True)
        self.connect(HOST, port)
        self.subscribe("#")
        self.loop_start()
        until(lambda: subscribed)

    def all_on(self, topic):
        return [text for where, text in self.heard if where == topic]

    def last(self, topic):
        text = next(reversed(self.all_on(topic)), None)
        return json.loads(text) if text and text[0] == "{" else text

    def say(self, topic, payload, retain=False):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.publish(topic, text, qos=1, retain=retain).wait_for_publish(5)


class OldBroker(socketserver.ThreadingTCPServer):
    """It gives MQTT 5 the `answer` and hangs up, and passes 3.1.1 on to a real broker."""

    daemon_threads = True

    def __init__(self, real_port, answer):
        super().__init__((HOST, 0), None)
        self.port, self._real_port, self._answer = self.server_address[1], real_port, answer
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _):
        connect = client.recv(4096)
        if b"\x00\x04MQTT\x05" in connect:
            client.sendall(self._answer)
            return
        with (
            contextlib.suppress(OSError),
            socket.create_connection((HOST, self._real_port)) as real,
        ):
            real.sendall(connect)
            other = {client: real, real: client}
            while ready := select.select(list(other), [], [], 30)[0]:
                if not (data := ready[0].recv(65536)):
                    return
                other[ready[0]].sendall(data)
