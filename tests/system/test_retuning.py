"""Clients stay through a reload for as long as their port and `allow` do."""

import socket
import struct

import pytest

from tests import grabbers
from tests.bench import HOST
from tests.packets import BLUE, RED, adalight, firmata_fill, firmata_show, flat

CONFIG = """
    web: {listen: "127.0.0.1:%%(web)s"}
    inputs: {%s: {listen: "127.0.0.1:%%(port)s", timeout: never, %s}}
    outputs: {strip: {type: ws2801, device: virtual, pixels: 1}}
    routes: [{input: %s, output: strip}]
"""
PICTURE = "type: picture, protobuf: %s, layout: {columns: %d, rows: 1}"


def config(keys, name="source"):
    return CONFIG % (name, keys, name)


def has_been_hung_up_on(client):
    try:
        while client.recv(999):
            pass
    except OSError as error:
        return isinstance(error, ConnectionError)
    return True


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        (
            PICTURE % ("false", 1),
            PICTURE % ("%(other)s", 3) + ", delay_ms: 50",
            lambda colour: grabbers.ppm(colour, 1, 1),
        ),
        (
            "type: opc, pixels: 1",
            "type: opc, pixels: 2",
            lambda colour: struct.pack("!BBH3B", 0, 0, 3, *colour),
        ),
        (
            "type: firmata, pixels: 1",
            "type: firmata, pixels: 2",
            lambda colour: firmata_fill(colour) + firmata_show(),
        ),
        (
            "type: adalight, pixels: 1",
            "type: adalight, pixels: 2",
            lambda colour: adalight(flat([colour])),
        ),
        (
            "type: ptlshelf",
            "type: ptlshelf, lines: 9",
            lambda colour: (
                b"GET /ptlshelf?1100%s HTTP/1.1\r\n\r\n"
                % bytes([colour[1], colour[0], colour[2]]).hex().encode()
            ),
        ),
    ],
    ids=["picture", "opc", "firmata", "adalight", "ptlshelf"],
)
def test_a_client_outlasts_tuning_and_renaming_but_not_a_new_allow(run, before, after, message):
    bridge = run(config(before))
    with socket.create_connection((HOST, bridge.ports["port"]), 10) as client:
        client.sendall(message(RED))
        bridge.shows([RED])
        taken = bridge.reload(config(after, "renamed"))
        assert taken
        client.sendall(message(BLUE))
        bridge.shows([BLUE])
        taken = bridge.reload(config(f"{after}, allow: 10.0.0.1"))
        assert taken
        assert has_been_hung_up_on(client)


def test_a_refused_reload_leaves_a_retuned_input_as_it_was(run):
    bridge = run(config(PICTURE % ("%(other)s", 1)))
    with (
        socket.create_server((HOST, bridge.ports["taken"])),
        socket.create_connection((HOST, bridge.ports["port"])) as client,
    ):
        taken = bridge.reload(config(PICTURE % ("%(taken)s", 1) + ", saturation: 0"))
        assert not taken
        client.sendall(grabbers.ppm(RED, 1, 1))
        bridge.shows([RED])
        socket.create_connection((HOST, bridge.ports["other"])).close()
