"""The files of a show, end to end: which pixels belong to each millisecond. It blocks as it reads.

A file that fails keeps its time and drives nothing, so the rest stay in step with the clock.
"""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np

from ledbridge.inputs.show.reader import Reader, ShowFile
from ledbridge.inputs.show.settings import ShowSettings
from ledbridge.pixels.canvas import Mask
from ledbridge.protocols.fseq import BadShow

RETRY_MS = 1000


class Shot(NamedTuple):
    """What a show offers for a while. Its times are milliseconds since the show began."""

    starts: int
    ends: float
    file: ShowFile | None = None  # With None, the show is over.
    levels: bytes | None = None
    driven: Mask | None = None
    fault: str | None = None


class _Cut:
    """Where a show's part lies in the frames of one file."""

    def __init__(self, file: ShowFile, settings: ShowSettings) -> None:
        part = settings.part
        self._length = len(part)
        self._is_white = settings.format == "w"
        self._pieces: list[tuple[int, slice]] = []  # Each has its offset in a frame, and its place.
        held = np.zeros(len(part), np.bool_)
        offset = 0
        for each in file.header.ranges:
            first, stop = max(each.start, part.start), min(each.stop, part.stop)
            if first < stop:
                place = slice(first - part.start, stop - part.start)
                self._pieces.append((offset + first - each.start, place))
                held[place] = True
            offset += len(each)
        ends = [at + place.stop - place.start for at, place in self._pieces]
        self.stored = range(self._pieces[0][0], ends[-1]) if ends else range(0)
        whole = np.asarray(held.reshape(settings.size, -1).all(axis=1))
        self.driven: Mask | None = None if whole.all() else whole

    def levels(self, stored: bytes) -> bytes:
        levels = bytearray(self._length)
        for at, place in self._pieces:
            start = at - self.stored.start
            levels[place] = memoryview(stored)[start : start + place.stop - place.start]
        if self._is_white:
            return np.frombuffer(levels, np.uint8).repeat(3).tobytes()
        return bytes(levels)


class Reel:
    def __init__(self, settings: ShowSettings) -> None:
        self._settings = settings
        lengths = [each.header.milliseconds for each in settings.files]
        self._starts = list(itertools.accumulate(lengths, initial=0))
        self._open: tuple[Reader, _Cut] | None = None

    def shot_at(self, time: int) -> Shot:
        rounds, within = divmod(time, self._starts[-1])
        if rounds and not self._settings.loop:
            return Shot(self._starts[-1], math.inf)
        index = bisect.bisect(self._starts, within) - 1
        file = self._settings.files[index]
        step = file.header.step_ms
        number, late = divmod(within - self._starts[index], step)
        starts = time - late
        try:
            reader, cut = self._reader_of(file)
            levels = cut.levels(reader.read(number, cut.stored))
            return Shot(starts, starts + step, file, levels if cut.stored else None, cut.driven)
        except OSError as error:
            fault = f"cannot be read: {error.strerror}; put it back, or check its disk"
        except BadShow as error:
            fault = str(error)
        self.close()
        skipped = min(math.ceil(RETRY_MS / step), file.header.frames - number)
        return Shot(starts, starts + skipped * step, file, fault=fault)

    def close(self) -> None:
        if self._open:
            reader, _ = self._open
            self._open = None
            reader.close()

    def _reader_of(self, file: ShowFile) -> tuple[Reader, _Cut]:
        if self._open is None or self._open[0].file is not file:
            self.close()
            self._open = Reader(file), _Cut(file, self._settings)
        return self._open
