"""The layers of one strip in their order, and which of them show."""

from collections import Counter
from collections.abc import Iterable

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

    def owners(self) -> NDArray[np.int32]:
        """For each pixel, the index of the layer that it shows, or -1."""
        owners = np.full(self.size, -1, np.int32)
        scratch, marks = bytearray(self.size), bytearray(self.size)
        marked = np.frombuffer(marks, np.uint8)
        for index, layer in reversed(list(enumerate(self.layers))):
            frame = layer.canvas.frame
            if frame is not None and layer.paint(frame, scratch, marks):
                window = owners[layer.window]
                window[(marked[layer.window] > 0) & (window < 0)] = index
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
