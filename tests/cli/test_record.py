import errno
import itertools
import os
import random
import signal
import subprocess

import pytest
from twisted.internet.task import Clock

from ledbridge.cli.sampler import Sampler
from ledbridge.cli.show_writer import ShowWriter
from ledbridge.protocols import tape
from ledbridge.protocols.tape import Batch, Take
from ledbridge.web.access import Refused
from ledbridge.web.tapes import Tapes
from tests import shows
from tests.bench import make_input
from tests.process import LEDBRIDGE, ledbridge
from tests.system.rig import on_the_pi

CONFIG = """
    web: {listen: "127.0.0.1:%(web)s", token: open-sesame}
    inputs:
      desk: {type: udp, listen: "127.0.0.1:%(udp)s", pixels: 1}
      lamp: {type: light, pixels: 1}
      show: {type: show, files: FILE}
    outputs: {strip: {type: ws2812, device: virtual, pixels: 1}}
"""


@pytest.fixture
def bridge(run, tmp_path):
    noise = random.Random(1).randbytes
    frames = [bytes([number]) + noise(2999) for number in range(200)]
    running = run(CONFIG.replace("FILE", shows.write(tmp_path / "a.fseq", frames, step=100)))
    running.frames = frames
    running.words = lambda name, path, *more: [
        "record",
        name,
        path,
        "--config",
        running.config,
        *more,
    ]
    return running


def test_a_sender_at_the_shows_rate_has_each_frame_taken_once_in_spite_of_its_jitter():
    chance, sampler, taken = random.Random(1), Sampler(0.025), []
    takes = [Take(5 + n * 0.025 + chance.uniform(0, 0.01), bytes([n, 0, 0])) for n in range(200)]
    times = [4.8, *itertools.accumulate((chance.uniform(0, 0.3) for _ in range(25)), initial=4.9)]
    for after, now in itertools.pairwise(times):
        taken += sampler.frames(Batch(now, 1, 3, True, [t for t in takes if after < t.came <= now]))
    assert len(taken) > 100
    assert [frame[0] for frame in taken] == list(range(len(taken)))


def test_a_look_that_stands_is_repeated_and_silence_is_black():
    sampler = Sampler(0.1)
    assert list(sampler.frames(Batch(50, 1, 3, True, [Take(2.08, b"abc")]))) == []
    frames = sampler.frames(Batch(50.4, 1, 3, True, [Take(50.2, b"")]))
    assert list(frames) == [b"abc", b"abc", bytes(3), bytes(3)]


def test_a_tape_has_each_frame_with_its_time_and_ends_when_nobody_fetches():
    clock = Clock()
    tapes, source = Tapes(clock), make_input("udp", clock, pixels=2)
    clock.advance(1)
    tapes.fetch(source, -1)
    for levels, driven in (b"abcdef", None), (b"ghijkl", [False, True]):
        clock.advance(1)
        source.canvas.publish(levels, driven)
    takes = [(2, b"abcdef"), (3, b"\0\0\0jkl")]
    assert tape.unpack(tapes.fetch(source, 1)) == (3, 2, 3, True, takes)
    for _ in range(3):
        tapes.fetch(make_input("udp", clock, pixels=1), -1)
    with pytest.raises(Refused, match="4 inputs are being recorded"):
        tapes.fetch(make_input("udp", clock, pixels=1), -1)
    clock.pump([1] * 6)
    assert source.canvas.taps == []
    assert not tape.unpack(tapes.fetch(source, 3)).is_whole


def test_a_long_recording_fits_the_index_and_is_whole_after_a_write_fails(tmp_path, monkeypatch):
    frames = [number.to_bytes(3) for number in range(60_000)]
    with open(tmp_path / "a.fseq", "wb") as file:
        writer = ShowWriter(file.fileno(), 3, 250)
        for each in frames:
            writer.add(each)
        assert not writer.is_full

        def write_a_byte(descriptor, data, offset, write=os.pwrite):
            write(descriptor, data[:1], offset)
            raise OSError(errno.ENOSPC, "full")

        monkeypatch.setattr(os, "pwrite", write_a_byte)
        with pytest.raises(OSError, match="full"):
            writer.end_block()
        writer.finish()
    step, saved = shows.frames_of((tmp_path / "a.fseq").read_bytes())
    assert (step, len(saved) > 59_700, saved) == (250, True, frames[: len(saved)])


def test_it_records_for_its_seconds_through_the_web_too(bridge, tmp_path):
    words = bridge.words("show", tmp_path / "b.fseq", "--seconds", 1, "--fps", 10)
    done = ledbridge(*words, "--url", bridge.url)
    assert (done.returncode, "1 s of 1000 pixels" in done.stdout) == (0, True), done.stderr
    step, frames = shows.frames_of((tmp_path / "b.fseq").read_bytes())
    assert (step, len(frames), set(frames) <= set(bridge.frames)) == (100, 10, True)
    assert len(set(frames)) >= 7
    answer = bridge.ask("/page/tape/show", "POST", {"after": 0})
    assert answer[0] == 401


@pytest.mark.parametrize("ended_by", ["Ctrl-C", "the bridge"])
def test_a_recording_that_is_ended_leaves_a_whole_file(bridge, tmp_path, ended_by):
    command = [*LEDBRIDGE, *bridge.words("show", tmp_path / "b.fseq", "--fps", "200")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as recording:
        assert b"Recording" in recording.stdout.readline()
        subprocess.run(["sleep", "0.3"])
        recording.send_signal(signal.SIGINT) if ended_by == "Ctrl-C" else bridge.stop()
        _, said = recording.communicate(timeout=20)
    assert (recording.returncode, b"can be played" in said) == ((ended_by != "Ctrl-C",) * 2)
    assert set(shows.frames_of((tmp_path / "b.fseq").read_bytes())[1]) <= set(bridge.frames)


def test_each_mistake_is_said_and_leaves_no_file(bridge, tmp_path):
    before = (tmp_path / "a.fseq").read_bytes()
    for name, path, status, words in [
        ("show", "a.fseq", 1, "never overwrites"),
        ("desk", "b.fseq", 1, 'nothing was heard on "desk"'),
        ("dsek", "b.fseq", 2, 'did you mean "desk"?'),
        ("lamp", "b.fseq", 2, "a light has no frames"),
        ("show", "none/b.fseq", 1, "cannot write"),
    ]:
        done = ledbridge(*bridge.words(name, tmp_path / path, "--seconds", 0.2))
        assert (done.returncode, words in done.stderr) == (status, True), done.stderr
    assert [each.read_bytes() for each in tmp_path.glob("*.fseq")] == [before]


@on_the_pi
def test_a_disk_that_fills_is_said_and_the_file_plays(bridge, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=80k", "none", disk], check=True)
    try:
        done = ledbridge(*bridge.words("show", disk / "b.fseq", "--seconds", 15, "--fps", 10))
        assert (done.returncode, "the disk is full" in done.stderr) == (1, True)
        assert len(shows.frames_of((disk / "b.fseq").read_bytes())[1]) == 10
    finally:
        subprocess.run(["umount", disk], check=True)


def test_it_records_with_its_standard_output_closed(bridge, tmp_path):
    words = map(str, bridge.words("show", tmp_path / "b.fseq", "--seconds", 0.2, "--fps", 10))
    done = subprocess.run(["sh", "-c", '"$@" >&-', "sh", *LEDBRIDGE, *words], timeout=20)
    assert done.returncode == 0
    assert len(shows.frames_of((tmp_path / "b.fseq").read_bytes())[1]) == 2


def test_an_empty_file_that_was_removed_meanwhile_is_no_second_fault(bridge, tmp_path):
    command = [*LEDBRIDGE, *bridge.words("desk", tmp_path / "b.fseq")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as recording:
        assert b"Waiting" in recording.stdout.readline()
        (tmp_path / "b.fseq").unlink()
        recording.send_signal(signal.SIGINT)
        _, said = recording.communicate(timeout=20)
    assert (b"nothing was heard" in said, b"Traceback" in said) == (True, False)


def test_a_tape_keeps_only_so_many_seconds_and_bytes_and_says_when_that_lost_frames(monkeypatch):
    monkeypatch.setattr("ledbridge.web.tapes.KEPT_BYTES", 3 * 20)
    clock = Clock()
    tapes, source = Tapes(clock), make_input("udp", clock, pixels=1)
    for level in range(15):
        tapes.fetch(source, -1)
        clock.advance(1)
        source.canvas.publish(bytes([level] * 3))
    assert tape.unpack(tapes.fetch(source, -1)).takes[0].came == 9
    for level in range(30):
        clock.advance(0.01)
        source.canvas.publish(bytes([level] * 3))
    batch = tape.unpack(tapes.fetch(source, 15))
    assert (len(batch.takes), batch.is_whole) == (20, False)
