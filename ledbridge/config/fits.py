"""Maps and pictures that do not quite fit their routes. They run, with a warning."""

from collections.abc import Iterator

from ledbridge.ground.values import MAX_PIXELS, range_text
from ledbridge.pixels.router import Route
from ledbridge.pixels.scaling import Shape


def map_warnings(route: Route, canvas_size: int, strip_size: int) -> Iterator[str]:
    if not route.map:
        return
    yield from route.map.warnings
    taken, lit = route.ranges(canvas_size, strip_size)
    if (highest := route.map.highest) >= len(lit):
        pixel = f"pixel {highest}" if highest < MAX_PIXELS else "a pixel past any strip"
        yield (
            f"map names {pixel}, but the route's range has {range_text(range(len(lit)))}, so "
            "that entry lights nothing; write -1 there, or lengthen the range"
        )
    if route.stretch:
        return
    count = len(route.map.lights)
    offered = len(route.input_pixels or range(canvas_size))
    sizes = f"map has {count} entries, but its input offers {offered} pixels"
    if count > offered:
        yield f"{sizes}, so the other entries light nothing; remove them, or add stretch: true"
    elif count < len(taken):
        yield (
            f"{sizes}, so pixels {range_text(range(count, len(taken)))} keep their places; give "
            "each one an entry (-1 for none), or set input_pixels"
        )
    elif count < offered and route.input_pixels:
        yield f"{sizes}, so the other pixels are not shown; narrow input_pixels to {count}"


def shape_warnings(route: Route, grid: Shape, strip_size: int) -> Iterator[str]:
    taken, lit = route.ranges(grid.width * grid.height, strip_size)
    wanted = route.picture_shape(route.picture_size(taken, lit))
    if wanted is None:
        if route.serpentine not in (None, grid.width) and grid.height > 1:
            yield (
                f"its input is a grid of {grid} and serpentine is {route.serpentine}, so the "
                "picture is scrambled; describe the panel with matrix, and add stretch: true"
            )
        return
    panel = "the matrix" if route.matrix else "the map"
    offered = route.taken_shape(grid)
    if offered is None:
        if route.stretch or wanted.width != grid.width or taken.start % grid.width:
            yield (
                f"input_pixels cuts through a row of its input's grid of {grid}, so {panel} "
                f"shows a scrambled picture; take whole rows of {grid.width} pixels"
            )
    elif offered != wanted and not route.stretch:
        harm = "cut short" if offered.width == wanted.width else "scrambled"
        yield (
            f"its input is a grid of {offered} and {panel} is {wanted}, so the picture is {harm}; "
            f"add stretch: true, or use layout: {{columns: {wanted.width}, rows: {wanted.height}}}"
        )
