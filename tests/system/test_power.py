"""Supplies on the wire, and a relay through the real gpiod on a stand-in chip."""

import sys
import time

import pytest

from tests.packets import BLACK, RED, WHITE, flat
from tests.process import ledbridge, send
from tests.system.rig import expect, gpio_chip, on_the_pi, switched
from tests.system.virtual_pi import strips
from tests.waiting import until, until_equal

pytestmark = on_the_pi

TWO = """
    inputs: {source: {type: udp, pixels: 20, timeout: never}}
    outputs:
      a: {type: ws2801, device: /dev/spidev0.0, pixels: 10, pacing: immediate, fps: 200}
      b: {type: ws2801, device: /dev/spidev1.0, pixels: 10, fps: 23}
    routes: [{input: source, output: a}, {input: source, output: b, input_pixels: 10-19}]
    supplies:
      main: {outputs: [a, b], max_milliamps: 600}
"""
RELAY = TWO.replace("600", "600, relay: {line: GPIO17, active_low: true, off_after: 0.5}")


@pytest.fixture
def chip():
    return gpio_chip()


def words():
    return [word for _, word in switched()]


def test_the_sum_on_the_wire_never_passes_the_limit_even_through_a_reload(run):
    bridge = run(TWO)
    for turn in range(60):
        send(19446, flat([[WHITE, BLACK, WHITE][turn % 3]] * 10 + [[BLACK, WHITE][turn % 2]] * 10))
        time.sleep(0.03)
        if turn == 30:
            taken = bridge.reload(TWO.replace("fps: 23", "fps: 31"))
            assert taken
    send(19446, flat([WHITE] * 20))
    for bus in (0, 1):
        expect([(127,) * 3] * 10, f"spidev{bus}.0")
    drawn, writes = [0, 0], [(t, bus) for bus in (0, 1) for t in strips.transfers(f"spidev{bus}.0")]
    for transfer, bus in sorted(writes):
        drawn[bus] = sum(transfer.data) * 20 / 255
        assert sum(drawn) <= 600
    assert bridge.status()["supplies"]["main"]["factor"] == 0.5
    assert 'ledbridge_supply_limit_amperes{supply="main"} 0.6' in bridge.ask("/metrics")[1]


def test_a_relay_closes_before_the_first_frame_and_nothing_is_written_without_power(run, chip):
    bridge = run(RELAY, env=chip)
    assert (words(), strips.transfers("spidev0.0")) == (["low 17"], [])
    assert "no faults found" in ledbridge("doctor", bridge.config, **chip).stdout
    send(19446, flat([RED] * 10))
    expect([RED] * 10)
    expect([BLACK] * 10, "spidev1.0")
    taken = bridge.reload(RELAY.replace("main", "other").replace("fps: 200", "fps: 100"))
    assert taken
    send(19446, flat([BLACK] * 10))
    until_equal(words, ["low 17", "set 1", "set 0"])
    until(lambda: bridge.status()["supplies"]["other"]["relay"] == "open")
    bridge.stop()
    _, (closed, _), (opened, _) = switched()
    writes = strips.transfers("spidev0.0") + strips.transfers("spidev1.0")
    assert all(closed + 0.29 < each.start < each.end < opened for each in writes)


@pytest.mark.parametrize(("on_exit", "last"), [("black", "set 0"), ("hold", "set 1")])
def test_it_opens_at_exit_unless_the_look_is_held(run, chip, on_exit, last):
    bridge = run(RELAY.replace("fps: 23", f"on_exit: {on_exit}"), env=chip)
    send(19446, flat([RED] * 20))
    expect([RED] * 10, "spidev1.0")
    code = bridge.stop()
    assert (code, words()[-1]) == (0, last)


def test_a_missing_line_or_library_is_said_with_its_fix(run, chip):
    bridge = run(RELAY.replace("GPIO17", "GPIO99"), env=chip)
    assert "no GPIO chip here has a line GPIO99" in bridge.ask("/healthz")[1]
    bridge.stop()
    hide = "import sys; sys.modules['gpiod'] = None; import ledbridge.__main__"
    bridge = run(RELAY, command=[sys.executable, "-c", hide])
    assert (bridge.process.wait(), "pip install 'gpiod>=2'" in bridge.log) == (1, True)
    run(RELAY, "--virtual", env=chip)
    assert words() == []


def test_a_dead_output_takes_nothing_from_the_others(run):
    run(TWO.replace("spidev1.0", "spidev9.0"))
    send(19446, flat([WHITE] * 20))
    expect([WHITE] * 10)
    since = len(strips.transfers("spidev0.0"))
    until(lambda: len(strips.transfers("spidev0.0")) > since + 1)
    assert {each.data for each in strips.transfers("spidev0.0")[since:]} == {flat([WHITE] * 10)}
