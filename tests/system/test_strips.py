"""Real senders in, the real spidev module out."""

import functools
import itertools
import signal
import socket
import subprocess
import time

import pytest
import sacn

from tests.packets import BLACK, BLUE, GREEN, RED, WHITE, Desk, firmata_fill, firmata_show, flat
from tests.process import ROOT, http, send
from tests.system.rig import expect, needs, on_the_pi, one_strip, showing
from tests.system.virtual_pi import strips
from tests.waiting import until

pytestmark = on_the_pi


@pytest.mark.parametrize(
    ("chip", "keys", "model", "wire", "hz"),
    [
        ("ws2801", "", strips.ws2801, (200, 100, 50), 1_000_000),
        ("ws2801", "order: BGR, spi_hz: 500000", strips.ws2801, (50, 100, 200), 500_000),
        ("lpd8806", "", strips.lpd8806, (50, 100, 25), 2_000_000),
        ("ws2812", "", strips.one_wire, (100, 200, 50), 2_700_000),
        (
            "ws2811",
            "khz: 400",
            functools.partial(strips.one_wire, chip=strips.WS2811_400KHZ),
            (200, 100, 50),
            1_600_000,
        ),
        ("sk6812", "", functools.partial(strips.one_wire, channels=4), (50, 150, 0, 50), 2_700_000),
        ("apa102", "", functools.partial(strips.apa102, count=2), (31, 50, 100, 200), 4_000_000),
    ],
)
def test_a_chip_starts_black_shows_its_input_and_ends_black(run, chip, keys, model, wire, hz):
    bridge = run(one_strip("type: udp, pixels: 2, timeout: never", 2, chip, keys))
    black = showing(model=model)
    assert not any(black[0][-3:])
    send(19446, bytes([200, 100, 50] * 2))
    expect([wire] * 2, model=model)
    code = bridge.stop()
    assert code == 0
    assert showing(model=model) == black
    assert {each.hz for each in strips.transfers("spidev0.0")} == {hz}


@pytest.mark.parametrize(("on_exit", "left"), [("black", BLACK), ("hold", WHITE)])
def test_sigint_leaves_the_strip_as_asked_with_its_latch_time_kept(run, on_exit, left):
    bridge = run(one_strip("type: pattern", 1, keys=f"on_exit: {on_exit}, fps: 1000"))
    until(lambda: len(strips.transfers("spidev0.0")) > 100)
    code = bridge.stop(signal.SIGINT)
    assert (code, showing()) == (0, [left])
    log = strips.transfers("spidev0.0")
    assert min(later.start - earlier.end for earlier, later in itertools.pairwise(log)) >= 0.001
    assert bridge.log.count("will run as fast as it can") == 1


def test_a_frame_that_may_not_be_split_is_refused_with_the_fix(run):
    bridge = run(one_strip("type: pattern", 500, "ws2812"))
    assert bridge.process.wait() == 1
    assert "6240 bytes, but spidev takes 4096. Add spidev.bufsiz=65536" in bridge.log
    assert strips.transfers("spidev0.0") == []


def test_a_frame_that_may_be_split_is_split(run):
    bridge = run(one_strip("type: pattern, pixels: 2000", 2000, "lpd8806", "on_exit: hold"))
    until(lambda: len(strips.transfers("spidev0.0")) > 6)
    bridge.stop()
    first, *_, one, other = strips.transfers("spidev0.0")
    assert (first.data, len(one.data)) == (bytes(63), 4096)
    assert strips.lpd8806(one._replace(data=one.data + other.data)) == [(127,) * 3] * 2000


def test_the_sacn_package_multicasts_to_the_example_config(run):
    run((ROOT / "config.example.yaml").read_text())
    expect([(16, 32, 0)] * 60, model=strips.one_wire)
    sender = sacn.sACNsender("192.0.2.1", 0, universeDiscovery=False)
    sender.activate_output(1)
    sender[1].multicast, sender[1].dmx_data = True, tuple(flat([BLUE] * 60))
    sender.start()
    try:
        expect([BLUE] * 60, model=strips.one_wire)
    finally:
        sender.stop()


def test_four_inputs_share_three_chips_by_priority(run):
    run("""
        inputs:
          desk: {type: sacn, universes: 1, timeout: never}
          tv: {type: udp, pixels: 4, timeout: never}
          shelf: {type: ptlshelf}
          nodebot: {type: firmata, listen: 3030, pixels: 2}
        outputs:
          a: {type: ws2801, device: /dev/spidev0.0, pixels: 4}
          b: {type: lpd8806, device: /dev/spidev1.0, pixels: 4, order: rgb}
          c: {type: ws2812, device: /dev/spidev2.0, pixels: 4, order: rgb}
        routes:
          - {input: desk, output: a, priority: 200, transparent_black: true}
          - {input: tv, output: a}
          - {input: nodebot, output: a, output_pixels: 1-2, priority: 150}
          - {input: shelf, output: b, priority: 0}
          - {input: tv, output: b, output_pixels: 0-1}
          - {input: desk, output: b, output_pixels: 1}
          - {input: nodebot, output: c, stretch: true, priority: 0}
          - {input: shelf, output: c, output_pixels: 2-3}
          - {input: desk, output: c, output_pixels: 3, priority: 101}
    """)
    send(5568, Desk().data(1, flat([RED, RED, BLACK, BLACK])))
    send(19446, flat([GREEN] * 4))
    http("http://127.0.0.1:8080/ptlshelf?1f0000ff")
    with socket.create_connection(("127.0.0.1", 3030)) as client:
        client.sendall(firmata_fill(WHITE) + firmata_show())
        expect([RED, RED, WHITE, GREEN])
    expect([(0, 127, 0), (127, 0, 0), (0, 0, 127), (0, 0, 127)], "spidev1.0", strips.lpd8806)
    expect([WHITE, WHITE, BLUE, RED], "spidev2.0", strips.one_wire)


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
def test_no_frame_of_a_steady_stream_is_torn(run, pacing):
    run(
        one_strip(
            "type: sacn, universes: 1-8", 1360, keys=f"spi_hz: 16000000, fps: 200, pacing: {pacing}"
        )
    )
    desk, stalled = Desk(), set()
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        for number in range(1, 201):
            burst = [desk.data(universe, bytes([number]) * 510) for universe in range(1, 9)]
            began = time.monotonic()
            for datagram in burst:
                out.sendto(datagram, ("127.0.0.1", 5568))
            if time.monotonic() - began > 0.003:  # a gap in a frame rightly ends it
                stalled.add(number)
            time.sleep(0.008)
    expect([(200,) * 3] * 1360)
    frames = [set(each.data) for each in strips.transfers("spidev0.0")]
    assert [levels for levels in frames if len(levels) > 1 and max(levels) not in stalled] == []


@needs("ffmpeg")
def test_ffmpeg_feeds_a_tv_frame_past_its_black_bars(run):
    bridge = run(one_strip("type: picture, layout: {top: 2, bottom: 2}, timeout: never", 4))
    film = "color=red:320x134:25:60,drawbox=160:0:160:134:blue:fill,pad=320:180:0:23"
    command = f"ffmpeg -v error -re -f lavfi -i {film} -vf scale=160:90"
    command += " -f image2pipe -c:v ppm tcp://127.0.0.1:19400"
    with subprocess.Popen(command.split(), stdin=subprocess.DEVNULL) as ffmpeg:
        try:
            until(
                lambda: (
                    [tuple(255 * (v > 235) for v in p) for p in showing()] == [RED, BLUE, BLUE, RED]
                ),
            )
        finally:
            ffmpeg.terminate()
    bridge.shows([BLACK] * 4)


def test_a_strip_that_was_off_at_a_power_cut_never_flashes(run, tmp_path):
    config = one_strip("type: pattern, color: red, pixels: 2", 2)
    bridge = run(f"{config}    state_file: {(state := tmp_path / 'state.json')}")
    expect([RED] * 2)
    bridge.ask("/api/outputs/strip", "PATCH", {"on": False})
    until(state.exists)
    bridge.stop(signal.SIGKILL)
    strips.clear_logs()
    bridge.start()
    until(lambda: len(strips.transfers("spidev0.0")) > 10)
    assert {tuple(strips.ws2801(each)) for each in strips.transfers("spidev0.0")} == {(BLACK,) * 2}
