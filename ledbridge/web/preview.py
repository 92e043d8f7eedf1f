"""What the page draws, worked out only when a viewer asks.

The page asks for its next frame once it has the last, so nothing is ever queued for a slow viewer.
"""

import base64
from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.pixels.router import Layer
from ledbridge.pixels.stack import Role
from ledbridge.pixels.white import convert
from ledbridge.pixels.wiring import NO_PIXEL
from ledbridge.strips.output import Output

MAX_DRAWN = 16_384  # The page draws at most this many pixels of one output.


def frames(bridge: Bridge) -> list[dict[str, Any]]:
    return [_frame(bridge, output) for output in bridge.outputs.values()]


def _frame(bridge: Bridge, output: Output) -> dict[str, Any]:
    stack = output.plan.stack
    layers = [
        {
            "input": sheet.layer.route.input or None,
            "priority": sheet.layer.route.priority,
            "look": sheet.role in (Role.LOOK, Role.TIMED_LOOK),
        }
        for sheet in stack.sheets
    ]
    grids = [
        {"first": layer.lit.start, "count": len(layer.lit), **_grid(bridge, layer)}
        for layer in dict.fromkeys(sheet.layer for sheet in reversed(stack.sheets))
        if layer.route.serpentine or (layer.route.picture_width and layer.lit.stop <= MAX_DRAWN)
    ]
    return {
        "name": output.name,
        "rgb": base64.b64encode(convert(output.shown[:MAX_DRAWN], 3).tobytes()).decode(),
        "owners": base64.b64encode(stack.owners()[:MAX_DRAWN].astype("<i2").tobytes()).decode(),
        "layers": layers,
        "grids": grids,
    }


def _grid(bridge: Bridge, layer: Layer) -> dict[str, Any]:
    route = layer.route
    if route.serpentine:
        return {"run": route.serpentine, "upright": bridge.config.inputs[route.input].upright}
    places = base64.b64encode(layer.wiring.astype("<i4").tobytes()).decode()
    return {"width": route.picture_width, "places": places}


def feeds(bridge: Bridge, output: Output, pixel: int) -> list[dict[str, Any]]:
    """The routes that reach a pixel, highest first, and where their senders put it."""
    stack = output.plan.stack
    owner = stack.owners()[pixel]
    shown = stack.sheets[owner].layer if owner >= 0 else None
    found = []
    for layer in dict.fromkeys(sheet.layer for sheet in reversed(stack.sheets)):
        source = int(layer.feeds[pixel - layer.lit.start]) if pixel in layer.lit else NO_PIXEL
        if source != NO_PIXEL and layer.route.input:
            where = bridge.config.inputs[layer.route.input].locate(source) or f"pixel {source}"
            found.append({"input": layer.route.input, "where": where, "shown": layer is shown})
    return found
