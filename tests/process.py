"""The ledbridge command as a user runs it."""

import base64
import json
import os
import signal
import socket
import subprocess
import sys
import textwrap
import urllib.error
import urllib.request
from pathlib import Path

from tests.bench import HOST, free_port
from tests.waiting import PATIENCE, until, until_equal

ROOT = Path(__file__).parent.parent
LEDBRIDGE = [sys.executable, "-m", "ledbridge"]


def ledbridge(*words, **env):
    command = [*LEDBRIDGE, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | env, timeout=60)
    assert "Traceback" not in done.stderr
    return done


def send(port, *datagrams, host=HOST):
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        for datagram in datagrams:
            out.sendto(datagram, (host, port))


def http(url, method="GET", body=None, **headers):
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        reply = opener.open(
            urllib.request.Request(url, data, headers, method=method), timeout=PATIENCE
        )
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        is_json = reply.headers["Content-Type"] == "application/json"
        return reply.status, json.load(reply) if is_json else reply.read().decode()


class Ports(dict):
    def __missing__(self, name):
        while (port := free_port()) in self.values():
            pass
        return self.setdefault(name, port)


class Bridge:
    """`ledbridge run`. In its config, `%(name)s` is a free port, and `%(web)s` is the page's."""

    def __init__(self, folder, config, *flags, command=LEDBRIDGE, env=()):
        folder.mkdir()
        self.config, self._log, self.ports = folder / "config.yaml", folder / "log", Ports()
        self._command, self._env = [*command, "run", self.config, *flags], os.environ | dict(env)
        self.write(config)
        self.url = f"http://{HOST}:{self.ports.get('web', 8088)}"

    def write(self, config):
        text = textwrap.dedent(config)
        self.config.write_text(text % self.ports if "%(" in text else text)

    def start(self):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(self._command, stderr=log, env=self._env)
        until(lambda: " ready: " in self.log or self.process.poll() is not None)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def reload(self, config):
        """By SIGHUP. True if the config was taken."""
        self.write(config)
        before = len(self.log)
        self.process.send_signal(signal.SIGHUP)
        until(lambda: "reloaded:" in self.log[before:] or "reload refused:" in self.log[before:])
        return "reloaded:" in self.log[before:]

    @property
    def log(self):
        return self._log.read_text()

    def ask(self, path, *arguments, **headers):
        return http(self.url + path, *arguments, **headers)

    def status(self):
        return self.ask("/api/status")[1]

    def pixels(self, output=0):
        levels = base64.b64decode(self.ask("/page/frames")[1][output]["rgb"])
        return list(zip(*[iter(levels)] * 3, strict=True))

    def shows(self, pixels, output=0):
        until_equal(lambda: self.pixels(output), pixels)
