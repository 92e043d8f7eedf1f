"""The real ports of a running bridge, with the client that Home Assistant uses."""

import asyncio
import contextlib
import json
import socket

from hyperion import client

from tests.bench import HOST
from tests.packets import BLACK, BLUE, RED
from tests.process import http, ledbridge
from tests.waiting import until

CONFIG = """
    web: {listen: '127.0.0.1:%(web)s'}
    hyperion: {listen: '127.0.0.1:%(http)s', tcp: %(tcp)s}
    inputs:
      night: {type: pattern, color: blue}
    outputs:
      strip: {type: ws2801, device: virtual, pixels: 2}
    routes:
      - {input: night, output: strip, stretch: true}
"""
SUBSCRIBE = b'{"command":"serverinfo","subscribe":["adjustment-update"]}\n'


@contextlib.contextmanager
def line_to(bridge, first):
    with socket.create_connection((HOST, bridge.ports["tcp"]), 10) as line:
        line.sendall(first)
        with line.makefile("rb") as replies:
            yield line, lambda: json.loads(replies.readline())


def test_hyperion_py_logs_in_sets_a_colour_and_follows_the_page(run):
    bridge = run(CONFIG, env={"LEDBRIDGE_WEB_TOKEN": "sesame"})

    async def main():
        async with client.HyperionClient(HOST, bridge.ports["tcp"], token="sesame") as light:
            assert await light.async_sysinfo_id() == bridge.status()["hyperion"]["id"]
            assert light.visible_priority["owner"] == "night"
            reply = await light.async_set_color(color=RED, priority=128)
            assert client.ResponseOK(reply)
            bridge.shows([RED] * 2)
            bridge.ask("/api/outputs/strip", "PATCH", {"on": False}, Authorization="Bearer sesame")
            while light.is_on():
                await asyncio.sleep(0.02)
            assert light.visible_priority["value"]["RGB"] == list(RED)

    asyncio.run(asyncio.wait_for(main(), 20))
    assert "ledbridge_hyperion_requests_total 4.0" in bridge.ask("/metrics")[1]


def test_a_client_that_closes_its_side_is_obeyed_and_answered(run):
    bridge = run(CONFIG)
    lines = b'{"command":"clearall"}\n{"command":"color","color":[255,0,0],"priority":1}'
    with line_to(bridge, lines) as (line, read):
        line.shutdown(socket.SHUT_WR)
        assert [read()["command"] for _ in range(2)] == ["clearall", "color"]
        assert line.recv(1) == b""
    bridge.shows([RED] * 2)


def test_leaked_connections_and_a_moved_http_port_cost_a_subscriber_nothing(run):
    bridge = run(CONFIG)
    with line_to(bridge, SUBSCRIBE) as (_, read), contextlib.ExitStack() as leaked:
        read()
        for _ in range(150):
            line = leaked.enter_context(line_to(bridge, b'{"command":"sysinfo"}\n'))
            assert line[1]()["success"]
        until(lambda: bridge.status()["hyperion"]["clients"] == 65)
        taken = bridge.reload(CONFIG.replace("%(http)s", "%(other)s"))
        assert taken
        dark = {"command": "adjustment", "adjustment": {"brightness": 0}}
        answer = http(f"http://{HOST}:{bridge.ports['other']}/json-rpc", "POST", dark)
        assert answer[1]["success"]
        assert read()["data"][0]["brightness"] == 0
        bridge.shows([BLACK] * 2)


def test_a_port_in_use_refuses_the_reload_and_the_doctor_names_its_key(run):
    bridge = run(CONFIG.replace("hyperion:", "#"))
    with socket.create_server((HOST, 0)) as other:
        bridge.ports["tcp"] = other.getsockname()[1]
        taken = bridge.reload(CONFIG)
        assert not taken
        assert "or change tcp" in bridge.log and bridge.status()["hyperion"] is None
        assert "or change tcp" in ledbridge("doctor", bridge.config).stdout
    taken = bridge.reload(CONFIG)
    assert taken
    assert ledbridge("doctor", bridge.config).returncode == 0
    assert "instance 0: strip" in ledbridge("check", bridge.config).stdout
    assert "hyperion: 0 connected" in ledbridge("status", bridge.config).stdout
    bridge.shows([BLUE] * 2)
