"""One grabber lights several rooms, through ledbridge or through Hyperion.

Letterboxed 160x90 pictures come at 60 fps. Each room is a DDP board with 300 LEDs round the
picture, gamma 2.2, 60 ms of smoothing and black-bar detection.
"""

import itertools
import sys
import time

from benchmarks import boards, load, pictures, programs
from benchmarks.pictures import FPS, SIDES

WIDTH, HEIGHT = 160, 90
PIXELS = sum(SIDES.values())
EVERY_KEY = {
    "no_signal": True,
    "still_timeout": 600,
    "black_level": 18,
    "backlight": "#201008",
    "crop": {"left": "1%", "right": "1%"},
    "delay_ms": 100,
    "hdr_curve": "hlg",
}

_WARM_FRAMES = 4 * FPS  # The bars are found, and the clocks lock, during these.
# Hyperion's timer counts whole milliseconds, and a tick that comes early writes nothing. So 60 Hz
# gives about 32 fps, and 112 Hz gives about 62.5, which is every second tick of 8 ms.
_HYPERION_HZ = 112
_COLOURS = {
    "white": [255, 255, 255],
    "red": [255, 0, 0],
    "green": [0, 255, 0],
    "blue": [0, 0, 255],
    "cyan": [0, 255, 255],
    "magenta": [255, 0, 255],
    "yellow": [255, 255, 0],
}


def _ledbridge(rooms, tuning):
    keys = {"pixels": PIXELS, "fps": FPS, "gamma": 2.2, "smoothing_ms": 60}
    outputs = {f"room{number}": board.output | keys for number, board in enumerate(rooms)}
    return programs.ledbridge(
        {
            "inputs": {"tv": {"type": "picture", "layout": SIDES, "crop_bars": True, **tuning}},
            "outputs": outputs,
            "routes": [{"input": "tv", "output": name} for name in outputs],
        }
    )


def _hyperion(program, rooms):
    adjustment = {"id": "default", "leds": "*", **_COLOURS, "temperature": 6600}
    adjustment |= {"gammaRed": 2.2, "gammaGreen": 2.2, "gammaBlue": 2.2}
    adjustment |= {"backlightThreshold": 0, "backlightColored": False, "brightness": 100}
    adjustment |= {"brightnessCompensation": 0, "saturationGain": 1, "brightnessGain": 1}
    smoothing = {"enable": True, "type": "linear", "time_ms": 60, "updateFrequency": _HYPERION_HZ}
    colour = {"imageToLedMappingType": "multicolor_mean", "channelAdjustment": [adjustment]}
    devices = [{"type": "udpddp", "host": "127.0.0.1", "port": board.port} for board in rooms]
    return pictures.hyperion_instances(program, devices, smoothing=smoothing, color=colour)


def measure(count, seconds, hyperiond=None, **tuning):
    """The least fps counts only the frames that differ from the one before."""
    messages = itertools.cycle(pictures.messages_of(WIDTH, HEIGHT))
    with (
        boards.listening(count) as rooms,
        _hyperion(hyperiond, rooms) if hyperiond else _ledbridge(rooms, tuning) as running,
        pictures.grabber() as line,
    ):
        began = time.monotonic()
        for number in range(_WARM_FRAMES + round(seconds * FPS)):
            load.sleep_until(began + number / FPS)
            if number == _WARM_FRAMES:
                for board in rooms:
                    board.frames()
                before, since = running.cpu_seconds(), time.monotonic()
            line.sendall(next(messages))
            line.recv(256)
        load.sleep_until(began + (number + 1) / FPS)
        spent, elapsed = running.cpu_seconds() - before, time.monotonic() - since
        shown, megabytes = [board.frames() for board in rooms], running.megabytes()
    least = min(sum(a != b for a, b in itertools.pairwise(frames)) for frames in shown)
    # The top LEDs look at a black bar unless it is cropped.
    cropped = all(any(frame[: 3 * SIDES["top"]]) for frames in shown for frame in frames)
    if not (least and cropped):
        sys.exit(f"a board got no moving picture, or the bars were not cropped\n{running.log}")
    return {"cpu %": 100 * spent / elapsed, "least fps": least / elapsed, "MB": megabytes}
