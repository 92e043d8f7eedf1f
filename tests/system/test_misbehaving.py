"""Plugins that misbehave cost no other input, no reload's answer, and no blackout."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.packets import BLACK, BLUE, GREEN, RED
from tests.process import Bridge, send
from tests.system.rig import expect, on_the_pi, showing
from tests.waiting import until

pytestmark = on_the_pi


def config(*others, timeout=8, source="type: udp"):
    """A red strip under `source`. Each of the others is an unruly input's fault."""
    unruly = "".join(
        f"other{number}: {{type: unruly, pixels: 1, fault: {fault}}}, "
        for number, fault in enumerate(others)
    )
    return f"""
        web: {{listen: "127.0.0.1:%(web)s"}}
        inputs: {{
          source: {{{source}, listen: "127.0.0.1:%(source)s", pixels: 1, timeout: {timeout}}},
          {unruly}red: {{type: pattern, color: red}}}}
        outputs: {{strip: {{type: ws2801, device: /dev/spidev0.0, pixels: 1}}}}
        routes: [{{input: red, output: strip}}, {{input: source, output: strip}}]
    """


@pytest.fixture
def start(tmp_path):
    """Starts a bridge that has the plugins. Unlike with `run`, it may report their bugs."""
    shutil.copy(Path(__file__).with_name("misbehaving.py"), tmp_path)
    (about := tmp_path / "misbehaving-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: misbehaving\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[ledbridge.inputs]\nunruly = misbehaving:Unruly\nport = misbehaving:UnrulyPort\n"
        "[ledbridge.outputs]\nunruly = misbehaving:UnrulyChip\n"
    )
    started = []

    def start(text):
        started.append(Bridge(tmp_path / "bridge", text, env={"PYTHONPATH": str(tmp_path)}))
        started[0].start()
        assert " ready: " in started[0].log
        expect([RED])
        return started[0]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()
        assert "Traceback" not in each.log


def reload(bridge, text):
    bridge.write(text)
    return bridge.ask("/api/reload", "POST", {}, Content_Type="application/json")


def notices(bridge, subject):
    found = bridge.status()["notices"]
    return " ".join(each["text"] for each in found if each["subject"] == subject)


def hears(bridge, extra=b""):
    """A frame may time out before the strip's turn or the test's, so it is sent until it shows."""

    def shows_blue():
        shown = showing()
        send(bridge.ports["source"], bytes(BLUE) + extra)
        return shown == [BLUE]

    until(shows_blue)


def test_however_inputs_fail_to_close_the_reload_is_taken_and_each_is_named(start):
    told = {
        "raises": "the adapter is gone",
        "exits": "SystemExit(3)",
        "raises_later": "KeyError('gone')",
        "hangs": "did not finish",
        "ignores_cancelling": "did not finish",
        "naps": "blocked every input",
    }
    bridge = start(config(*told))
    answer = reload(bridge, config(timeout=9))
    assert answer == (200, {"reloaded": True})
    hears(bridge)
    for number, text in enumerate(told.values()):
        assert text in notices(bridge, f"other{number}")
    answer = reload(bridge, config())
    assert answer[0] == 200
    assert bridge.status()["notices"] == []


def test_a_port_is_freed_though_its_plugin_fails_to_close(start):
    bridge = start(config(source="type: port, fault: close"))
    answer = reload(bridge, config())
    assert answer[0] == 200
    hears(bridge)


def test_closes_that_hang_do_not_add_up_at_a_stop(start):
    bridge = start(config("raises", *["hangs"] * 8))
    bridge.process.terminate()
    assert bridge.process.wait(20) == 0
    expect([BLACK])
    assert bridge.log.count("did not finish") == 8


@pytest.mark.parametrize(("fault", "sign"), [("sleeps", "closing"), ("sticks_in_c", "stuck")])
def test_a_stop_blacks_the_strip_and_ends_though_a_reload_has_blocked_the_reactor(
    start, fault, sign
):
    bridge = start(config(fault))
    bridge.write(config())
    bridge.process.send_signal(signal.SIGHUP)
    until(lambda: sign in bridge.log)
    bridge.process.terminate()
    expect([BLACK])
    assert bridge.process.wait(20) == 1
    assert 'the input "other0" blocks the bridge' in bridge.log


def test_a_signal_to_a_process_that_a_plugin_has_forked_does_not_stop_the_bridge(start):
    bridge = start(config("ends_a_fork"))
    for _ in range(2):
        answer = reload(bridge, config())
        assert answer == (200, {"reloaded": True})
    hears(bridge)


def test_a_stop_still_learns_that_a_plugins_child_has_ended(start):
    bridge = start(config("awaits_a_child"))
    bridge.process.terminate()
    assert bridge.process.wait(20) == 0
    assert "did not finish" not in bridge.log


def test_a_thread_that_a_plugin_leaves_behind_does_not_keep_the_process(start):
    bridge = start(config("leaves_a_thread"))
    bridge.process.terminate()
    assert bridge.process.wait(20) == 1
    assert "exiting anyway" in bridge.log


@pytest.mark.parametrize(
    ("before", "after", "sign"),
    [("hangs", "none", "closing"), ("none", "reading_hangs", "reading")],
)
def test_a_stop_ends_a_reload_that_hangs_and_answers_it(start, before, after, sign):
    bridge = start(config(before))
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(reload, bridge, config(after, timeout=9))
        until(lambda: sign in bridge.log)
        bridge.process.terminate()
        assert answer.result() == (409, {"error": "the bridge is stopping"})
    assert bridge.process.wait(20) == 0
    expect([BLACK])


def test_a_reload_is_answered_whatever_it_raises(start):
    bridge = start(config())
    for fault in ("reading_exits", "making_exits"):
        code, body = reload(bridge, config(fault))
        assert code == 409
        assert "no licence" in body["error"]
    hears(bridge)
    answer = reload(bridge, config(timeout=9))
    assert answer[0] == 200


def test_an_input_that_does_not_open_again_is_named_and_the_next_reload_opens_it(start, tmp_path):
    def both(timeout):
        port = f"broken_if: {tmp_path}/broken, listen: '127.0.0.1:%(port)s', timeout: {timeout}"
        extra = f"inputs: {{first: {{type: port, pixels: 1, {port}}},"
        return config(timeout=timeout).replace("inputs: {", extra)

    bridge = start(both(8))
    (tmp_path / "broken").touch()
    answer = reload(bridge, both(9))
    assert answer == (409, {"error": "first: the adapter is unplugged"})
    assert "did not open again" in notices(bridge, "first")
    hears(bridge)
    (tmp_path / "broken").unlink()
    answer = reload(bridge, both(8))
    assert answer[0] == 200
    assert notices(bridge, "first") == ""
    send(bridge.ports["port"], bytes(BLUE))
    until(lambda: bridge.status()["inputs"]["first"]["frames"])


@pytest.mark.parametrize("fault", ["release", "senders", "details", "nan", "set_hdr"])
def test_a_method_that_fails_costs_only_a_notice(start, fault):
    bridge = start(config(source=f"type: port, fault: {fault}", timeout=0.5))
    hears(bridge)
    expect([RED])
    assert bridge.ask("/metrics")[0] == 200
    assert "bug in type port" in notices(bridge, "source")


def test_an_input_whose_retuning_fails_is_replaced(start):
    bridge = start(config(source="type: port, fault: retuning"))
    answer = reload(bridge, config(source="type: port"))
    assert answer[0] == 200
    hears(bridge)


def test_a_frame_with_a_timeout_that_is_no_time_is_refused(start):
    bridge = start(config(source="type: port"))
    send(bridge.ports["source"], bytes(BLUE) + b"nan", bytes(BLUE) + b"-1")
    until(lambda: bridge.status()["inputs"]["source"]["drops"] == {"internal_error": 2})
    assert "takes a timeout in seconds" in notices(bridge, "source")
    assert bridge.status()["inputs"]["source"]["frames"] == 0
    hears(bridge, b"0.5")
    expect([RED])


@pytest.mark.parametrize(
    ("fault", "words"),
    [("raises", "KeyError"), ("exits", "SystemExit"), ("forgets", "TypeError"), ("hangs", "hangs")],
)
def test_an_output_that_goes_wrong_as_it_runs_is_named_costs_no_other_and_heals(
    start, tmp_path, fault, words
):
    broken = tmp_path / "broken"
    keys = f"type: unruly, device: /dev/spidev1.0, pixels: 1, fault: {fault}, broken_if: {broken}"
    text = config(timeout="never").replace("outputs: {", f"outputs: {{other: {{{keys}}}, ")
    bridge = start(text.replace("routes: [", "routes: [{input: source, output: other}, "))
    expect([BLACK], "spidev1.0")
    broken.touch()
    hears(bridge)
    until(lambda: words in notices(bridge, "other"))
    assert bridge.ask("/healthz")[0] == 503
    send(bridge.ports["source"], bytes(GREEN))
    expect([GREEN])
    broken.unlink()
    expect([GREEN], "spidev1.0")
    until(lambda: notices(bridge, "other") == "")
