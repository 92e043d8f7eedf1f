"""The demo's two views: strips in colour on a terminal, and a status line in a pipe."""

import logging
import math
import os
import shutil
import sys

from ledbridge.bridge import Bridge
from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.white import convert

_LABEL = 9  # A strip's name takes this many columns.


def _status(bridge: Bridge) -> str:
    packets = sum(bridge.monitor.rate(each, "packets") for each in bridge.inputs.values())
    strips = (
        f"{name} {bridge.monitor.rate(output, 'frames'):.0f} fps "
        f"#{convert(output.shown, 3)[0].tobytes().hex()}"
        for name, output in bridge.outputs.items()
    )
    return f"{packets:.0f} packets/s -> {', '.join(strips)}"


class StatusLines:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._printed = math.inf

    def draw(self, now: float) -> None:
        self._printed = min(self._printed, now)
        if now - self._printed >= 1:
            self._printed = now
            print(_status(self._bridge), flush=True)


class Screen(logging.Handler):
    """Redraws its own lines in place, and puts log lines above them."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__(logging.WARNING)
        self._bridge = bridge
        self._height = 0
        self._messages: list[str] = []
        self._true_colour = os.environ.get("COLORTERM") in ("truecolor", "24bit")

    def emit(self, record: logging.LogRecord) -> None:
        self._messages.append(self.format(record))

    def draw(self, now: float) -> None:
        columns = max(shutil.get_terminal_size().columns - 1, _LABEL + 8)
        lines = []
        for name, output in self._bridge.outputs.items():
            rows = math.ceil(len(output.shown) / (columns - _LABEL))
            width = math.ceil(len(output.shown) / rows)
            for start in range(0, len(output.shown), width):
                label = "" if start else name
                lines.append(f"{label:{_LABEL}}{self._cells(output.shown[start : start + width])}")
            lines.append("")
        lines.append(_status(self._bridge)[:columns])
        messages = self._messages
        self._messages = []
        up = f"\r\x1b[{self._height}A" if self._height else ""
        sys.stdout.write(up + "".join(f"{line}\x1b[K\n" for line in messages + lines) + "\x1b[J")
        sys.stdout.flush()
        self._height = len(lines)

    def _cells(self, pixels: Pixels) -> str:
        colours = convert(pixels, 3).tolist()
        if self._true_colour:
            codes = [f"2;{r};{g};{b}" for r, g, b in colours]
        else:
            # From entry 16 on, a 256-colour palette is a cube of six levels, 51 apart.
            cube = [[round(level / 51) for level in colour] for colour in colours]
            codes = [f"5;{16 + 36 * r + 6 * g + b}" for r, g, b in cube]
        return "".join(f"\x1b[48;{code}m " for code in codes) + "\x1b[0m"
