"""A first config, as text. Whatever came from the network stands only in comments."""

import json
from collections.abc import Iterable

from ledbridge.ground.values import MAX_PIXELS
from ledbridge.pixels.pictures.layouts import MAX_ZONES
from ledbridge.protocols.sacn import PORT as SACN_PORT
from ledbridge.survey.senders import Sender, runs

# What a pixel draws for one full colour. All three at once take three times as much.
MILLIAMPS_PER_PIXEL = 20
# The "black" of a capture stick, or of a grabber with the limited range, is about 16.
BLACK_LEVEL = 18

_MOST_PIXELS = MAX_PIXELS // 10  # of an input, so that no claim of a sender passes a limit


def _keys(sender: Sender, pixels: int) -> dict[str, object]:
    keys: dict[str, object] = {"type": sender.kind}
    if sender.has_universes:
        keys["universes"] = f"[{', '.join(runs(sorted(sender.lengths)[:512]))}]"
        keys |= {"channels_per_universe": 512} if sender.width == 512 else {}
    elif sender.kind == "picture":
        count = min(pixels, MAX_ZONES)
        side = round(count * 9 / 50)  # round a 16:9 screen
        top = count // 2 - side + count % 2
        bottom = count - top - 2 * side
        keys["layout"] = f"{{top: {top}, right: {side}, bottom: {bottom}, left: {side}}}"
        keys |= {"no_signal": "true", "black_level": BLACK_LEVEL}
    elif any(sender.lengths.values()):
        keys["pixels"] = min(sender.pixels, _MOST_PIXELS)
        keys |= {"start_channel": sender.start + 1} if sender.start else {}
        keys |= {"format": "rgbw"} if sender.channels == 4 else {}
    return keys | sender.keys


def _inputs(senders: Iterable[Sender], pixels: int) -> list[tuple[list[str], dict[str, object]]]:
    """Comments and keys. Universe inputs share their port, and any other type has one input."""
    found: dict[object, tuple[list[str], dict[str, object]]] = {}
    heard = sorted(senders, key=lambda sender: -sender.fps)
    real_sacn = any(sender.kind == "sacn" for sender in heard)
    for sender in heard:
        keys = _keys(sender, pixels)
        if keys.get("listen") == SACN_PORT and real_sacn:
            del keys["listen"]
        comments, _ = found.setdefault((sender.kind, keys.get("universes")), ([], keys))
        comments.insert(0, f"Heard {sender.describe()}")
        if sender.kind == "picture" and len(comments) == 1:
            comments.append(
                "Count your LEDs on each side; docs/ambilight.md has start and direction."
            )
    universes = runs(range(1, min(-(-pixels // 170), 512) + 1))[0]
    return list(found.values()) or [
        (["A lighting desk, xLights or LedFx, by E1.31"], {"type": "sacn", "universes": universes}),
        (["xLights, LedFx or Hyperion, by DDP"], {"type": "ddp", "pixels": pixels}),
        (["Hyperion's udpraw"], {"type": "udp", "pixels": pixels}),
    ]


def draft(senders: Iterable[Sender], chip: str, device: str, pixels: int, state_file: str) -> str:
    lines, routes, names = [], [], list[object]()
    for index, (comments, keys) in enumerate(_inputs(senders, pixels)):
        names.append(kind := keys["type"])
        name = f"{kind}{names.count(kind)}" if names.count(kind) > 1 else kind
        lines += [f"  # {comment}" for comment in comments]
        lines.append(f"  {name}: {{{', '.join(f'{key}: {value}' for key, value in keys.items())}}}")
        # A desk patches pixels one by one. Others send a whole picture of the strip.
        fits = "universes" in keys or keys.get("pixels", pixels) == pixels
        stretch = "" if fits and pixels > 1 else ", stretch: true"
        routes.append(f"  - {{input: {name}, output: strip, priority: {100 - index}{stretch}}}")
    newline = "\n"
    return f"""\
# Written by ledbridge init. Every key is in docs/config.md.
version: 1

# Power, brightness and looks are kept here through a restart.
state_file: {state_file}

inputs:
{newline.join(lines)}

outputs:
  strip:
    type: {chip}
    device: {json.dumps(device, ensure_ascii=False)}
    pixels: {pixels}
    # Brighter frames are dimmed. Set this to 80% of what your power supply gives.
    max_milliamps: {max(MILLIAMPS_PER_PIXEL * pixels, 500)}

# Each pixel shows the highest priority that has something for it.
routes:
{newline.join(routes)}
"""
