"""What the page draws, worked out only when a viewer asks.

The page asks for its next frame once it has the last, so nothing is ever queued for a slow viewer.
"""

import base64
from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.controls.overlays import LOOK_PRIORITY
from ledbridge.pixels.router import Layer
from ledbridge.pixels.white import convert
from ledbridge.pixels.wiring import NO_PIXEL
from ledbridge.strips.output import Output

MAX_DRAWN = 16_384  # The page draws at most this many pixels of one output.


def frames(bridge: Bridge) -> list[dict[str, Any]]:
    return [_frame(bridge, output) for output in bridge.outputs.values()]


def _frame(bridge: Bridge, output: Output) -> dict[str, Any]:
    stack = output.plan.stack
    # A look and a wiring test are the layers that have no input.
    layers = [
        {
            "input": layer.route.input or None,
            "priority": layer.route.priority,
            "look": layer.route.priority == LOOK_PRIORITY,
        }
        for layer in stack.layers
    ]
    grids = [
        {"first": layer.lit.start, "count": len(layer.lit), **_grid(bridge, layer)}
        for layer in reversed(stack.layers)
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
    found = []
    for index, layer in reversed(list(enumerate(stack.layers))):
        source = int(layer.feeds[pixel - layer.lit.start]) if pixel in layer.lit else NO_PIXEL
        if source != NO_PIXEL and layer.route.input:
            where = bridge.config.inputs[layer.route.input].locate(source) or f"pixel {source}"
            found.append(
                {"input": layer.route.input, "where": where, "shown": bool(index == owner)}
            )
    return found
