"""`ledbridge status --health`, which the image runs twice a minute."""

import sys

import pytest

from tests.process import ledbridge

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs abstract sockets")

WEB = "web: {listen: '127.0.0.1:%(web)s'}\n"
WELL = WEB + "outputs: {a: {type: ws2801, device: virtual, pixels: 1}}"
DEAR = {"numpy", "pydantic", "pydantic_core", "twisted", "yaml"}
DEAR |= {"dataclasses", "email", "http", "logging", "ssl"}


def health(bridge):
    """What the check printed, its exit status, and which of the dear packages it imported."""
    done = ledbridge(
        "status", "--health", LEDBRIDGE_CONFIG=str(bridge.config), PYTHONPROFILEIMPORTTIME="1"
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "socket" in imported
    return done.stdout, done.returncode, imported & DEAR


def test_a_healthy_bridge_is_checked_with_no_dear_import(run):
    bridge = run(WELL)
    assert health(bridge) == ("ok\n", 0, set())


def test_each_problem_is_a_line_by_the_local_socket_as_by_the_web(run, tmp_path):
    bridge = run(f"""
        {WEB}
        outputs:
          a: {{type: adalight, device: {tmp_path}/gone, pixels: 1}}
          b: {{type: adalight, device: {tmp_path}/lost, pixels: 1}}
    """)
    problems = bridge.status()["problems"]
    assert len(problems) == 2
    lines = "".join(f"{problem}\n" for problem in problems)
    assert health(bridge) == (lines, 1, set())
    done = ledbridge("status", "--health", "--url", bridge.url)
    assert (done.stdout, done.returncode) == (lines, 1)


def test_a_bridge_is_found_by_the_web_when_none_here_runs_the_config(run, tmp_path):
    bridge = run(WELL)
    (copy := tmp_path / "copy.yaml").write_text(bridge.config.read_text())
    assert ledbridge("status", "--health", copy).stdout == "ok\n"
    bridge.stop()
    done = ledbridge("status", "--health", copy)
    assert (done.returncode, f"cannot ask the bridge at {bridge.url}" in done.stderr) == (1, True)
