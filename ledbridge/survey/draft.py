"""A first config, as text. Words from the network stand only in comments and quoted names."""

import json
import math
from collections.abc import Iterable

from ledbridge.config.loader import parse
from ledbridge.ground.values import MAX_PIXELS
from ledbridge.pixels.pictures.layouts import MAX_ZONES
from ledbridge.protocols import artnet, sacn
from ledbridge.survey import chain
from ledbridge.survey.senders import HeardSender, runs

# What a pixel draws for one full colour. All three at once take three times as much.
MILLIAMPS_PER_PIXEL = 20
# The "black" of a capture stick, or of a grabber with the limited range, is about 16.
BLACK_LEVEL = 18

# Inputs are capped, so that the config stays within its limits whatever a sender claims.
_MOST_PIXELS = MAX_PIXELS // 10
_MOST_UNIVERSES = 512
_PIXELS_PER_UNIVERSE = 170
_SIDE_HEIGHT, _PERIMETER = 9, 50  # These are the proportions of a 16:9 screen.


def _universes(sender: HeardSender, pixels: int) -> list[int]:
    """Those that were heard, and as many after them as it takes to hold so many pixels."""
    heard = sorted(sender.lengths)[:_MOST_UNIVERSES]
    valid = sacn.UNIVERSES if sender.kind == "sacn" else artnet.UNIVERSES
    missing = math.ceil(pixels * sender.channels / sender.width) - len(heard)
    return [*heard, *(n for n in range(heard[-1] + 1, heard[-1] + 1 + missing) if n in valid)]


def _keys(sender: HeardSender, pixels: int, covering: bool) -> dict[str, object]:
    keys: dict[str, object] = {"type": sender.kind}
    if sender.has_universes:
        universes = _universes(sender, pixels if covering else 0)
        keys["universes"] = f"[{', '.join(runs(universes))}]"
        if sender.width == 512:
            keys["channels_per_universe"] = 512
    elif sender.kind == "picture":
        count = min(pixels, MAX_ZONES)
        side = round(count * _SIDE_HEIGHT / _PERIMETER)
        top = count // 2 - side + count % 2
        bottom = count - top - 2 * side
        keys["layout"] = f"{{top: {top}, right: {side}, bottom: {bottom}, left: {side}}}"
        keys |= {"no_signal": "true", "black_level": BLACK_LEVEL}
    elif any(sender.lengths.values()):
        keys["pixels"] = min(sender.pixels, _MOST_PIXELS)
        if sender.start:
            keys["start_channel"] = sender.start + 1
    if sender.channels == 4:
        keys["format"] = "rgbw"
    return keys | sender.keys


def _inputs(
    senders: Iterable[HeardSender], pixels: int, covering: bool
) -> list[tuple[list[str], dict[str, object]]]:
    """Comments and keys. Universe inputs share their port, and any other type has one input."""
    found: dict[object, tuple[list[str], dict[str, object]]] = {}
    heard = sorted(senders, key=lambda sender: -sender.fps)
    real_sacn = any(sender.kind == "sacn" for sender in heard)
    for sender in heard:
        keys = _keys(sender, pixels, covering)
        if keys.get("listen") == sacn.PORT and real_sacn:
            del keys["listen"]
        comments, _ = found.setdefault((sender.kind, keys.get("universes")), ([], keys))
        comments.insert(0, f"Heard {sender.describe()}")
        if sender.assumption and len(comments) == 1:
            comments.append(f"Note: {sender.assumption}")
        if sender.kind == "picture" and len(comments) == 1:
            comments.append(
                "Count your LEDs on each side; docs/ambilight.md has start and direction."
            )
    needed = min(math.ceil(pixels / _PIXELS_PER_UNIVERSE), _MOST_UNIVERSES)
    universes = runs(range(1, needed + 1))[0]
    return list(found.values()) or [
        (["A lighting desk, xLights or LedFx, by E1.31"], {"type": "sacn", "universes": universes}),
        (["xLights, LedFx or Hyperion, by DDP"], {"type": "ddp", "pixels": pixels}),
        (["Hyperion's udpraw"], {"type": "udp", "pixels": pixels}),
    ]


def _named_inputs(
    senders: Iterable[HeardSender], pixels: int, covering: bool
) -> tuple[list[str], dict[str, dict[str, object]]]:
    """The section's lines, and the keys by name. `covering` adds universes to fill `pixels`."""
    lines = []
    named = {}
    kinds = list[str]()
    for comments, keys in _inputs(senders, pixels, covering):
        kind = str(keys["type"])
        kinds.append(kind)
        name = f"{kind}{kinds.count(kind)}" if kinds.count(kind) > 1 else kind
        lines += [f"  # {comment}" for comment in comments]
        lines.append(f"  {name}: {{{', '.join(f'{key}: {value}' for key, value in keys.items())}}}")
        named[name] = keys
    return lines, named


def draft(
    senders: Iterable[HeardSender], chip: str, device: str, pixels: int, state_file: str
) -> str:
    inputs, named = _named_inputs(senders, pixels, covering=False)
    routes = []
    for index, (name, keys) in enumerate(named.items()):
        # A desk patches pixels one by one. Others send a whole picture of the strip.
        fits = "universes" in keys or keys.get("pixels", pixels) == pixels
        stretch = "" if fits and pixels > 1 else ", stretch: true"
        routes.append(f"  - {{input: {name}, output: strip, priority: {100 - index}{stretch}}}")
    outputs = [
        "  strip:",
        f"    type: {chip}",
        f"    device: {json.dumps(device, ensure_ascii=False)}",
        f"    pixels: {pixels}",
        "    # Brighter frames are dimmed. Set this to 80% of what your power supply gives.",
        f"    max_milliamps: {max(MILLIAMPS_PER_PIXEL * pixels, 500)}",
        "    # For a TV or a lamp, this makes colours true and fades even.",
        "    # gamma: 2.2",
    ]
    return _file(state_file, inputs, outputs, routes)


def draft_for_boards(
    senders: Iterable[HeardSender], boards: dict[str, chain.FoundBoard], state_file: str
) -> str:
    inputs, named = _named_inputs(senders, chain.length(boards), covering=True)
    outputs = chain.outputs(boards)
    # Some types have a length of their own, which the loader knows.
    loaded = parse(_file(state_file, inputs, outputs, ["  []"]).encode(errors="replace"))
    routes = []
    for index, (name, keys) in enumerate(named.items()):
        size = loaded.inputs[name].size
        stretch = "universes" not in keys
        routes += chain.routes(boards, name, size, stretch, priority=100 - index)
    return _file(state_file, inputs, outputs, routes)


def _file(state_file: str, inputs: list[str], outputs: list[str], routes: list[str]) -> str:
    newline = "\n"
    return f"""\
# Written by ledbridge init. Every key is in docs/config.md.
version: 1

# Power, brightness and looks are kept here through a restart.
state_file: {state_file}

inputs:
{newline.join(inputs)}

outputs:
{newline.join(outputs)}

# Each pixel shows the highest priority that has something for it.
routes:
{newline.join(routes)}
"""
