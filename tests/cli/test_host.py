"""The bridge among other things on its host."""

import os
import subprocess
import sys

import pytest

from tests.packets import BLUE, RED
from tests.process import LEDBRIDGE, ledbridge

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs abstract sockets")

STRIP = """
inputs: {a: {type: pattern, color: red}, b: {type: udp, pixels: 1, listen: "127.0.0.1:%(udp)s"}}
outputs: {strip: {type: ws2801, device: virtual, pixels: 1}}
routes: [{input: a, output: strip}, {input: b, output: strip}]
"""
WEB = "web: {listen: '127.0.0.1:%(web)s'}"


@pytest.mark.parametrize("web", [WEB, "web: false"])
def test_reload_reports_its_result_with_a_token_or_with_no_web(run, web):
    bridge = run(STRIP + web, env={"LEDBRIDGE_WEB_TOKEN": "only-the-bridge-has-it"})
    bridge.write(STRIP.replace("red", "blue") + web)
    reloaded = ledbridge("reload", bridge.config)
    assert reloaded.stdout == "reloaded\n"
    bridge.write(STRIP.replace("pixels", "pixles") + web)
    done = ledbridge("reload", bridge.config)
    assert (done.returncode, done.stderr.count("pixles")) == (2, 2)
    bridge.write(STRIP.replace("127.0.0.1", "192.0.2.77") + web)
    done = ledbridge("reload", bridge.config)
    assert (done.returncode, "no address" in done.stderr) == (1, True)
    assert ledbridge("doctor", bridge.config).returncode == 1
    assert ledbridge("status", "--health", bridge.config).stdout == "ok\n"
    assert web != WEB or bridge.pixels() == [BLUE]


def test_reload_does_not_reload_a_bridge_with_another_config(run, tmp_path):
    bridge = run(STRIP + WEB)
    (other := tmp_path / "other.yaml").write_text(bridge.config.read_text())
    done = ledbridge("reload", other)
    assert (done.returncode, str(bridge.config) in done.stderr) == (1, True)
    assert "reloaded" not in bridge.log


@pytest.mark.skipif(os.geteuid() != 0, reason="it needs root, to become another user")
def test_another_user_learns_only_what_the_bridge_holds(run):
    run(STRIP + "web: false")
    script = """if 1:
        import os, ledbridge.ground.values
        from ledbridge.net import local
        os.setuid(65534)
        for bridge in local.running():
            for method, path in (("GET", "/api/status"), ("POST", "/api/reload")):
                print(bridge.trusts_us, local.ask(bridge.socket, method, path, b"", 5).status)
    """
    said = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert set(said.splitlines()) == {"False 403"}


def test_the_doctor_agrees_with_run_beside_a_bridge(run, tmp_path):
    bridge = run(STRIP + WEB)
    assert ledbridge("doctor", bridge.config).stdout.endswith("no faults found\n")
    (other := tmp_path / "other.yaml").write_text(STRIP % bridge.ports + "web: false")
    done = ledbridge("doctor", other)
    assert (done.returncode, f"the bridge that runs {bridge.config}" in done.stdout) == (1, True)
    assert bridge.pixels() == [RED]


def test_a_second_bridge_leaves_the_first_ones_pty(run, tmp_path):
    config = f"""
        inputs: {{a: {{type: firmata, pty: {tmp_path}/board, pixels: 1}}}}
        outputs: {{strip: {{type: ws2801, device: virtual, pixels: 1}}}}
        web: false
    """
    run(config)
    target, second = os.readlink(tmp_path / "board"), run(config)
    assert (second.process.wait(), "in use by another bridge" in second.log) == (1, True)
    assert os.readlink(tmp_path / "board") == target


def test_in_the_journal_each_line_has_its_priority(tmp_path):
    (config := tmp_path / "config.yaml").write_text("outputs: 3")
    with open(tmp_path / "journal", "w") as journal:
        found = os.fstat(journal.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{found.st_dev}:{found.st_ino}"}
        subprocess.run([*LEDBRIDGE, "run", config], stderr=journal, env=env)
        assert (
            subprocess.run([*LEDBRIDGE, "run", config], capture_output=True, env=env).stderr[:1]
            == b"/"
        )
    assert (tmp_path / "journal").read_text().startswith(f"<3>{config}:1: ")


def test_a_service_that_fails_is_a_fault_and_costs_the_others_and_the_exit_nothing(run):
    config = """
        web: {listen: '127.0.0.1:%(web)s'}
        mqtt: {host: '127.0.0.1:%(broker)s'}
        outputs: {strip: {type: ws2801, device: virtual, pixels: 1}}
    """
    bridge = run(config, env={"LEDBRIDGE_MQTT_PASSWORD": "caf\udce9"})
    remotes = "    hyperion: {listen: '127.0.0.1:%(rpc)s', tcp: false}"
    taken = bridge.reload(config.replace("{host", "{username: me, host") + remotes)
    assert taken
    status = bridge.status()
    assert status["hyperion"]["instances"] == ["strip"]
    assert "mqtt has failed" in status["notices"][0]["text"] and "caf" not in bridge.log
    code = bridge.stop()
    assert (code, bridge.log.split()[-1]) == (0, "stopped")
