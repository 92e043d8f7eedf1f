"""`ledbridge init`. It listens on every interface, so those tests run on the virtual Pi."""

import os
import pty
import socket
import subprocess
import time

import pytest
import yaml

from ledbridge.config.loader import load
from tests.packets import RED, Desk, art_dmx, ddp, flat
from tests.process import LEDBRIDGE, ledbridge, send
from tests.system.rig import on_the_pi, one_strip


def init(path, play, *flags):
    command = [*LEDBRIDGE, "init", path, "--seconds", "1.5", *flags]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True
    ) as run:
        while run.poll() is None:
            play()
            time.sleep(0.025)
        assert run.returncode == 0
        return run.stdout.read()


def test_it_never_overwrites_a_file(tmp_path):
    (path := tmp_path / "config.yaml").write_text("mine")
    done = ledbridge("init", path)
    assert (done.returncode, "never overwrites" in done.stderr, path.read_text()) == (
        1,
        True,
        "mine",
    )


@pytest.mark.parametrize("flags", ["--type ws2813x", "--pixels 0", "--seconds x", "--device spi"])
def test_a_bad_flag_is_said_before_it_listens(tmp_path, flags):
    done = ledbridge("init", tmp_path / "config.yaml", *flags.split())
    assert (done.returncode, done.stdout, os.listdir(tmp_path)) == (2, "", [])


@on_the_pi
def test_each_sender_is_described_and_gets_its_input(tmp_path):
    desk, path = Desk(b"evil\nfps: 1\x1b[2J"), tmp_path / "config.yaml"

    def play():
        send(5568, desk.discovery(300, 301), host="239.255.250.214")
        send(5568, desk.data(300, b"\1" * 512), host="239.255.1.44")
        send(5568, desk.data(301, bytes(88)), host="239.255.1.45")
        send(6454, art_dmx(0, bytes(510)), art_dmx(2, bytes(30)))
        send(4048, ddp(600, bytes(90)))
        send(21324, b"\3\2" + bytes(40))
        send(19446, flat([RED] * 50))
        with socket.socket() as grabber:
            grabber.connect_ex(("127.0.0.1", 19445))

    said = init(path, play, "--type", "APA102", "--pixels", "50")
    assert "evil\\nfps: 1\\x1b[2J at 192.0.2.1: sacn, universes 300-301, 200 pixels, " in said
    assert "fps, 512 channels a universe" in said
    written = yaml.safe_load(path.read_text())
    assert written["inputs"] == {
        "sacn": {"type": "sacn", "universes": ["300-301"], "channels_per_universe": 512},
        "artnet": {"type": "artnet", "universes": [0, 2]},
        "ddp": {"type": "ddp", "pixels": 30, "start_channel": 601},
        "wled": {"type": "wled", "pixels": 10, "format": "rgbw"},
        "udp": {"type": "udp", "pixels": 50},
        "picture": {
            "type": "picture",
            "layout": {"top": 16, "right": 9, "bottom": 16, "left": 9},
            "no_signal": True,
            "black_level": 18,
        },
    }
    assert ("fps" in written, load(str(path)).warnings) == (False, [])


@on_the_pi
def test_beside_a_running_bridge_it_says_so_and_writes_a_config_anyway(run, tmp_path):
    bridge = run(one_strip("type: sacn, universes: 1", 1))
    said = init(tmp_path / "new.yaml", lambda: None)
    assert f"a running bridge ({bridge.config}) holds UDP 5568" in said
    assert "Nothing was heard. Check" in said
    assert load(f"{tmp_path}/new.yaml").outputs["strip"].max_milliamps == 1200


@on_the_pi
def test_on_a_terminal_it_asks_until_it_gets_an_answer_that_works(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"ws2810x\nsk6812\nmany\n90\n")
    command = [*LEDBRIDGE, "init", tmp_path / "config.yaml", "--seconds", "0"]
    said = subprocess.check_output(command, stdin=terminal, text=True)
    os.close(keyboard), os.close(terminal)
    strip = load(f"{tmp_path}/config.yaml").outputs["strip"]
    assert (strip.type, strip.pixels, "did you mean" in said) == ("sk6812", 90, True)


@on_the_pi
def test_another_program_on_the_sacn_port_is_named(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        other.bind(("", 5568))
        said = ledbridge("init", tmp_path / "config.yaml", "--seconds", "0").stdout
    assert "another program has UDP port 5568" in said
    assert "6454" not in said
