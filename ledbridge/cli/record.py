"""`ledbridge record`: writes what an input of the running bridge shows to an FSEQ file."""

import argparse
import contextlib
import errno
import json
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from urllib.parse import quote

from ledbridge.cli.client import ApiClient, add_target
from ledbridge.cli.flags import flag
from ledbridge.cli.sampler import Sampler
from ledbridge.cli.show_writer import ShowWriter
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.ground.text import printable, quoted
from ledbridge.ground.values import STATE_FOLDER, number
from ledbridge.protocols import tape

_FETCH_SECONDS = 0.1
_LOGGED_SECONDS = 5  # Where it has no terminal, it prints a line of progress this often.
_NICENESS = 10
_LONGEST_SECONDS = 7 * 86_400
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_BEFORE_ALL = -1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="the name of an input")
    parser.add_argument("file", metavar="FILE", help="the show to write; it must not exist")
    parser.add_argument("--seconds", metavar="N", help="its length; default: until Ctrl-C")
    parser.add_argument("--fps", metavar="N", default="40", help="4-200; default: 40")
    parser.add_argument("--config", help="the bridge's config, for its web address and token")
    add_target(parser)


def main(options: argparse.Namespace) -> int:
    seconds = flag("seconds", options.seconds, number(0.001, _LONGEST_SECONDS).parse) or math.inf
    step_ms = round(1000 / flag("fps", options.fps, number(4, 200).parse))
    source = _Source(ApiClient(options.url, options.config), options.input)
    os.nice(_NICENESS)  # The strips come first.
    stop = threading.Event()
    for each in _STOP_SIGNALS:
        if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:  # That is nohup.
            signal.signal(each, lambda *_: stop.set())
    path = options.file
    shape = source.first
    descriptor = _create(path)
    writer = ShowWriter(descriptor, shape.pixels * shape.channels, step_ms)
    try:
        trouble = _record(source, writer, step_ms, seconds, stop)
    finally:
        os.close(descriptor)
        if not writer.saved_frames:
            with contextlib.suppress(OSError):
                os.unlink(path)
    if not writer.saved_frames:
        trouble = trouble or (
            f"nothing was heard on {quoted(options.input)}; have its sender play, and see "
            "ledbridge status."
        )
        raise HostError(f"{trouble} No file was written.")
    length = f"{writer.saved_frames * step_ms / 1000:g} s"
    if trouble:
        raise HostError(f"{trouble} {path} holds the first {length}, and can be played.")
    keys = f"files: {json.dumps(os.path.abspath(path))}" + ", format: rgbw" * (shape.channels == 4)
    _say(f"Wrote {path}: {length} of {shape.pixels} pixels, in frames of {step_ms} ms.")
    _say(f"To play it, add the input {{type: show, {keys}}} and a route.")
    if source.has_lost_frames:
        _say("Note: this machine fell behind, so the show stands still in places.")
    return 0


class _Source:
    """One input of a bridge."""

    def __init__(self, client: ApiClient, name: str) -> None:
        self._client = client
        self._path = f"/page/tape/{quote(name, safe='', errors='replace')}"
        self.first = self._fetch(_BEFORE_ALL)
        self.has_lost_frames = False

    def batches(self, stop: threading.Event) -> Iterator[tape.Batch]:
        batch = self.first
        yield batch
        while not stop.is_set():
            time.sleep(_FETCH_SECONDS)
            batch = self._fetch(batch.now)
            if (batch.pixels, batch.channels) != (self.first.pixels, self.first.channels):
                raise HostError("a reload has changed the input's pixels.")
            self.has_lost_frames |= not batch.is_whole
            yield batch

    def _fetch(self, after: float) -> tape.Batch:
        try:
            return tape.unpack(self._client.fetch("POST", self._path, {"after": after}))
        except ValueError:
            raise HostError("that address does not answer as a bridge does; check --url.") from None


def _create(path: str) -> int:
    try:
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        raise HostError(f"{path} exists, and record never overwrites; name a new file") from None
    except OSError as error:
        fix = "use sudo, or name a file in a folder that exists"
        if error.errno == errno.EROFS or os.access(STATE_FOLDER, os.W_OK):
            fix = f"name a file in another folder, such as {STATE_FOLDER}"
        raise HostError(f"cannot write {path}: {error.strerror}; {fix}") from None


def _record(
    source: _Source, writer: ShowWriter, step_ms: int, seconds: float, stop: threading.Event
) -> str | None:
    """Returns what has cut the recording short, if anything has."""
    trouble = None
    try:
        try:
            _copy(source, writer, step_ms, seconds, stop)
        except (ConfigError, HostError) as error:
            trouble = str(error).rstrip(".") + "."
        writer.end_block()
        writer.finish()
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        trouble = "the disk is full." if is_full else f"cannot write: {error.strerror}."
        with contextlib.suppress(OSError):
            writer.finish()
    return trouble


def _copy(
    source: _Source, writer: ShowWriter, step_ms: int, seconds: float, stop: threading.Event
) -> None:
    """The `seconds` count from the first frame, and are also how long it waits for that."""
    sampler = Sampler(step_ms / 1000)
    wanted = max(round(seconds * 1000 / step_ms), 1) if seconds < math.inf else math.inf
    with contextlib.closing(_Progress()) as progress:
        for batch in source.batches(stop):
            for levels in sampler.frames(batch):
                if writer.frames >= wanted:
                    return
                if writer.is_full:
                    raise HostError("the file is as long as FSEQ allows.")
                writer.add(levels)
            has_waited = not sampler.has_started and batch.now >= source.first.now + seconds
            if writer.frames >= wanted or has_waited:
                return
            if sampler.has_started:
                done = f"{writer.frames * step_ms // 1000} s, {writer.size / 1e6:.1f} MB"
                progress.show("Recording", f": {done}. Ctrl-C ends it.")
            else:
                progress.show("Waiting for a first frame", ".")


class _Progress:
    def __init__(self) -> None:
        self._is_terminal = bool(sys.stdout and sys.stdout.isatty())
        self._state: str | None = None
        self._said_at = -math.inf

    def show(self, state: str, rest: str) -> None:
        if self._is_terminal:
            _say(state + rest, start="\r", end="\x1b[K")
        elif state != self._state or time.monotonic() >= self._said_at + _LOGGED_SECONDS:
            _say(state + rest)
            self._said_at = time.monotonic()
        self._state = state

    def close(self) -> None:
        if self._is_terminal and self._state:
            _say("")


def _say(text: str, start: str = "", end: str = "\n") -> None:
    """A terminal or a pipe that has gone must not be taken for a fault of the file."""
    if sys.stdout is None:
        return
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), f"{start}{printable(text)}{end}".encode(errors="replace"))
