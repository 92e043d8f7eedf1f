"""Devices that fail, reloads, and the supervisor's view."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest

from benchmarks import endure
from tests.packets import BLACK, BLUE, RED, WHITE, firmata_fill, firmata_show, flat
from tests.process import ROOT, ledbridge, send
from tests.system.rig import expect, needs, on_the_pi, one_strip, showing
from tests.system.virtual_pi import strips
from tests.waiting import until, until_equal

pytestmark = on_the_pi

TWO = """
    inputs:
      tv: {type: udp, pixels: 1, timeout: never}
      bot: {type: firmata, listen: 3030, pixels: 1}
    outputs:
      one: {type: ws2801, device: /dev/spidev0.0, pixels: 1}
      two: {type: ws2801, device: /dev/spidev1.0, pixels: 1}
    routes:
      - {input: tv, output: one}
      - {input: tv, output: two}
      - {input: bot, output: two}
"""


def lit(run):
    bridge = run(TWO)
    send(19446, flat([RED]))
    expect([RED])
    expect([RED], "spidev1.0")
    return bridge


@pytest.mark.parametrize(("fault", "words"), [("fail", "Input/output error"), ("stall", "hangs")])
def test_a_bad_device_is_logged_once_shown_in_health_and_heals(run, fault, words):
    bridge = lit(run)
    strips.log_path("spidev0.0", fault).touch()
    until(lambda: bridge.ask("/healthz")[0] == 503)
    assert words in bridge.ask("/healthz")[1]
    assert ledbridge("status", "--health", bridge.config).returncode == 1
    send(19446, flat([BLUE]))
    expect([BLUE], "spidev1.0")
    strips.log_path("spidev0.0", fault).unlink()
    expect([BLUE])
    until(lambda: bridge.ask("/healthz")[0] == 200)
    assert bridge.log.count(words) == 1


def test_a_hung_device_does_not_hold_up_the_shutdown(run):
    bridge = lit(run)
    strips.log_path("spidev0.0", "stall").touch()
    until(lambda: bridge.ask("/healthz")[0] == 503)
    code = bridge.stop()
    assert (code, showing("spidev1.0")) == (0, [BLACK])


def test_a_device_that_is_missing_at_start_is_used_once_it_appears(run):
    os.rename("/dev/spidev0.0", "/dev/away")
    try:
        bridge = run(one_strip("type: pattern", 1))
        assert "dtparam=spi=on" in bridge.ask("/healthz")[1]
    finally:
        os.rename("/dev/away", "/dev/spidev0.0")
    expect([WHITE])


def test_a_stalled_reactor_shows_in_health(run):
    bridge = run(TWO)
    bridge.process.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    bridge.process.send_signal(signal.SIGCONT)
    status, text = bridge.ask("/healthz")
    assert (status, "stalled" in text) == (503, True)


def test_a_reload_keeps_looks_and_clients_and_nothing_blinks(run):
    bridge = lit(run)
    with socket.create_connection(("127.0.0.1", 3030)) as client:
        since = time.monotonic()
        client.sendall(firmata_fill(BLUE))
        taken = bridge.reload(TWO.replace("1.0, pixels: 1", "1.0, pixels: 1, brightness: 0.2"))
        assert taken
        expect([(51, 0, 0)], "spidev1.0")
        client.sendall(firmata_show())
        expect([(0, 0, 51)], "spidev1.0")
    for device in ("spidev0.0", "spidev1.0"):
        assert all(any(each.data) for each in strips.transfers(device) if each.start > since)


def test_an_output_that_a_reload_removes_goes_dark(run):
    taken = lit(run).reload(TWO.replace("spidev1.0", "spidev2.0"))
    assert taken
    expect([BLACK], "spidev1.0")
    expect([RED], "spidev2.0")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("pixels", "pixles", "did you mean"),
        ("pixels: 1, timeout: never", "pixels: 1, listen: 4000", "port is in use"),
        ("pixels: 1, timeout: never", "pixels: 1, listen: 192.0.2.77:19446", "no address"),
        ("0.0, pixels: 1", "0.0, pixels: 2000", "bufsiz"),
    ],
)
def test_after_a_refused_reload_the_old_config_runs_on(run, old, new, words):
    bridge = lit(run)
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", 4000))
        taken = bridge.reload(TWO.replace(old, new, 1))
        assert not taken
    assert words in bridge.log
    assert showing() == [RED]
    send(19446, flat([BLUE]))
    expect([BLUE])


def test_reloads_leak_no_thread_or_descriptor(run):
    bridge = run(TWO)

    def counts():
        return [len(os.listdir(f"/proc/{bridge.process.pid}/{each}")) for each in ("task", "fd")]

    before = counts()
    for pixels in range(2, 22):
        taken = bridge.reload(TWO.replace("pixels: 1", f"pixels: {pixels}"))
        assert taken
    until_equal(counts, before)


def test_beyond_loopback_the_page_is_read_only_without_a_token(run):
    status, answer = run(TWO + "    web: {listen: 8088}").ask("/api/reload", "POST")
    assert (status, "web.token" in answer["error"]) == (403, True)


def test_systemd_hears_of_readiness_life_and_the_end(run, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(10)
        bridge = run(TWO, env={"NOTIFY_SOCKET": str(tmp_path / "notify")})
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        bridge.stop()
        assert b"STOPPING=1" in iter(lambda: systemd.recv(99), None)


@needs("systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    text = (ROOT / "deploy/ledbridge.service").read_text()
    unit = tmp_path / "ledbridge.service"
    unit.write_text(
        text.replace("/opt/ledbridge/bin/ledbridge", sys.executable).replace(
            "/bin/kill", shutil.which("true")
        )
    )
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, "ledbridge.service" in done.stderr) == (0, False), done.stderr


def test_a_flood_leaves_the_strips_at_their_rate_and_the_log_short(run):
    """A busy machine spoils some floods, so it floods again. A slow strip spoils them all."""
    bridge = run(json.dumps(endure.config()))
    lines = bridge.log.count("\n")

    def strips_keep_up_in_a_flood():
        began = time.monotonic()
        endure.flood(1.5, lambda: None)
        settled = began + 0.5
        frames = [
            sum(settled < each.start < settled + 1 for each in strips.transfers(device))
            for device in endure.DEVICES.values()
        ]
        return min(frames) >= 40  # Sixty are due.

    until(strips_keep_up_in_a_flood, 90)
    inputs = bridge.status()["inputs"]
    assert all(inputs[name]["packets"] for name in endure.UDP_PORTS)
    assert bridge.log.count("\n") - lines < 40
