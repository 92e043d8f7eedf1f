"""The real node-pixel and johnny-five packages."""

import os
import subprocess

import pytest

from tests.packets import BLACK, BLUE, RED
from tests.process import ROOT
from tests.system.rig import expect, needs, on_the_pi, one_strip, showing
from tests.waiting import until

FOLDER = ROOT / "tests/system/node"
installed = pytest.mark.skipif(not (FOLDER / "node_modules").exists(), reason="needs npm")
pytestmark = [on_the_pi, needs("node"), installed]


def test_clients_in_turn_set_fill_shift_and_show_over_a_pty(run, tmp_path):
    run(one_strip(f"type: firmata, pty: {tmp_path}/board, pixels: 4", 4))
    for _ in range(2):
        command = ["node", FOLDER / "client.js", tmp_path / "board"]
        client = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0)
        try:
            for pixels in (
                [BLUE, BLUE, BLUE, RED],
                [RED, BLUE, BLUE, BLUE],
                [BLUE, BLUE, BLACK, BLACK],
                [BLACK] * 4,
            ):
                client.stdin.write(b"\n")
                expect(pixels)
        finally:
            client.kill()
            client.communicate()


def test_the_example_runs_its_dot_over_tcp(run):
    run(one_strip("type: firmata, listen: 3030, pixels: 48", 48))
    env = os.environ | {"NODE_PATH": str(FOLDER / "node_modules")}
    client = subprocess.Popen(["node", ROOT / "examples/node-pixel.js"], env=env)
    try:
        first = until(lambda: RED in (pixels := showing()) and pixels)
        assert first.count((0, 0, 32)) == 47
        until(lambda: showing() != first)
    finally:
        client.kill()
        client.wait()
