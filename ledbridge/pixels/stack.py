"""The layers of one strip in their order, and which of them show."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.router import Layer


class Stack:
    """A strip's layers, lowest first. A stack never changes, so any thread may read it."""

    def __init__(self, layers: Iterable[Layer], size: int) -> None:
        # The sort is stable, so the later of two equal routes is painted last.
        self.layers = tuple(sorted(layers, key=lambda layer: layer.route.priority))
        self.canvases = tuple(layer.canvas for layer in self.layers)
        self.size = size

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stack) and (self.layers, self.size) == (other.layers, other.size)

    def hidden(self, canvas: Canvas) -> Callable[[], bool]:
        """A check of whether higher routes hide all of a canvas at present."""
        above = [
            [over.canvas for over in self.layers[index + 1 :] if over.hides(layer)]
            for index, layer in enumerate(self.layers)
            if layer.canvas is canvas
        ]
        if not all(above):
            return lambda: False
        return lambda: all(any(c.frame and c.frame.driven is None for c in each) for each in above)

    def owners(self) -> NDArray[np.int32]:
        """For each pixel, the index of the layer that it shows, or -1."""
        owners = np.full(self.size, -1, np.int32)
        for index, layer in enumerate(self.layers):
            if (frame := layer.canvas.frame) is not None:
                driven = layer.sample(frame)[1]
                owners[layer.window][slice(None) if driven is None else driven] = index
        return owners

    def showing(self) -> Counter[Canvas]:
        """How many pixels each canvas lights, the highest canvas first. A lone one counts as 1."""
        offered = {canvas for canvas in self.canvases if canvas.frame}
        if len(offered) <= 1:
            return Counter(offered)
        counts = Counter[Canvas]()
        for index, count in reversed(list(enumerate(np.bincount(self.owners() + 1)[1:]))):
            if count:
                counts[self.canvases[index]] += int(count)
        return counts
