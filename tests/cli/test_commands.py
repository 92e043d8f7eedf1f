import json
import os
import pty
import re
import shlex
import subprocess

import pytest

from ledbridge import __version__
from tests.bench import free_port
from tests.packets import BLUE, GREEN, RED, Desk
from tests.process import LEDBRIDGE, ROOT, ledbridge, send
from tests.web.test_api import CONFIG, TOKEN


def test_version_and_schema():
    assert ledbridge("--version").stdout == f"ledbridge {__version__}\n"
    assert "outputs" in json.loads(ledbridge("schema").stdout)["properties"]


def test_check_prints_the_map_and_opens_nothing():
    done = ledbridge("check", LEDBRIDGE_CONFIG=str(ROOT / "examples/desk.yaml"))
    assert done.returncode == 0
    assert "universe 2: channels 1-258 -> pixels 170-255" in done.stdout
    assert "pixels 0-255 <- matrix 0-255, priority 100, serpentine 16" in done.stdout
    assert "a frame is 3312 bytes; the wire carries at most 101.9 fps" in done.stdout


@pytest.mark.parametrize("command", ["run", "check", "doctor"])
def test_a_bad_config_is_status_2(command, tmp_path):
    (path := tmp_path / "bad.yaml").write_text("fps: fast\noutputs: {}\n")
    done = ledbridge(command, path)
    assert (done.returncode, done.stderr.count(f"{path}:")) == (2, 2)


@pytest.mark.parametrize(
    "words", ["fly", "send --color mauve", "send --universes 0", "status --url ftp://x"]
)
def test_bad_usage_is_status_2(words):
    assert ledbridge(*words.split()).returncode == 2


def test_a_port_in_use_is_status_1(run):
    first = run(CONFIG)
    second = run(first.config.read_text())
    assert (second.process.wait(), "the port is in use" in second.log) == (1, True)


def test_doctor_exits_1_on_a_fault(tmp_path):
    (path := tmp_path / "c.yaml").write_text(
        "outputs: {a: {type: ws2801, device: /dev/spidev9.0, pixels: 1}}"
    )
    done = ledbridge("doctor", path)
    assert (done.returncode, "No overlay makes it" in done.stdout) == (1, True)


def test_virtual_replaces_every_device(run):
    bridge = run(CONFIG.replace("virtual", "/dev/spidev9.0"), "--virtual")
    bridge.shows([BLUE] * 12)
    assert bridge.status()["outputs"]["strip"]["device"] == "virtual"


def test_send_lights_a_bridge_and_says_when_there_is_none(run):
    bridge = run(CONFIG)
    done = ledbridge("send", "--hue", 120, "--seconds", 0.1, "--port", bridge.ports["sacn"])
    assert done.returncode == 0
    bridge.shows([GREEN] * 12)
    ledbridge("send", "--kelvin", 2700, "--seconds", 0.1, "--port", bridge.ports["sacn"])
    bridge.shows([(255, 167, 87)] * 12)
    done = ledbridge("send", "--port", free_port())
    assert (done.returncode, "nothing listens" in done.stderr) == (1, True)


def test_status_is_a_table_in_which_names_stay_text(run):
    bridge = run(CONFIG)
    command = [*LEDBRIDGE, "status", bridge.config]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as status:
        while status.poll() is None:
            send(bridge.ports["sacn"], Desk(b"\x1b[2Jdesk").data(1, RED))
            bridge.pixels()
        table = status.stdout.read()
    assert re.search(r"desk +sacn +live .*\\x1b\[2Jdesk 127.0.0.1 \(priority 100\)", table)
    assert re.search(r"strip +ws2812 +virtual +ok", table)
    assert ledbridge("status", "--health", "--url", bridge.url).stdout == "ok\n"
    bridge.stop()
    assert ledbridge("status", bridge.config).returncode == 1


def test_test_finds_the_address_and_the_token_in_the_config(run):
    bridge = run(TOKEN)
    assert "LEDBRIDGE_WEB_TOKEN" in ledbridge("test", "--url", bridge.url).stderr
    ledbridge(
        "test", "--config", bridge.config, "--color", "red", "--pixels", "0-1", "--seconds", 60
    )
    bridge.shows([RED] * 2 + [BLUE] * 10)
    ledbridge("test", "--config", bridge.config, "--kelvin", 2700)
    bridge.shows([(255, 167, 87)] * 12)
    ledbridge("test", "strip", "--stop", "--config", bridge.config)
    bridge.shows([BLUE] * 12)


def test_the_piped_demo_prints_status_lines_and_its_command_works():
    command = [*LEDBRIDGE, "demo", "--seconds", "40"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        paste = next(line for line in demo.stdout if " send " in line)
        with subprocess.Popen(shlex.split(paste), stdout=subprocess.DEVNULL) as sender:
            reds = (line for line in demo.stdout if line.count("#ff0000") == 2)
            assert "\x1b" not in next(reds)
            sender.terminate()
        demo.terminate()
        assert demo.wait(10) == 0


def test_the_demo_draws_in_colour_on_a_terminal():
    screen, terminal = pty.openpty()
    env = os.environ | {"COLORTERM": "truecolor"}
    with subprocess.Popen(
        [*LEDBRIDGE, "demo", "--seconds", "40"], stdout=terminal, env=env
    ) as demo:
        os.close(terminal)
        drawn = b""
        while len(set(re.findall(rb"\x1b\[48;2;[\d;]+m", drawn))) < 100:
            drawn += os.read(screen, 65536)
        os.close(screen)
    assert demo.returncode == 0
    assert b"http://127.0.0.1:" in drawn
