"""Who decides a switch that has a timetable.

A change by hand is stored with the edge that it followed, and holds while that is the latest edge.
The timetable itself stores nothing, and an edge erases nothing. So a clock that is wrong at boot,
and then jumps to the right time, brings the change by hand back.
"""

from ledbridge.timetable.rule import Standing


def holds(edge: int | None, standing: Standing | None) -> bool:
    """Whether a switch that was stored with this edge counts."""
    return edge == (standing.since if standing else None)


def ruling(edge: int | None, standing: Standing | None, at_first: bool) -> bool | None:
    """What a switch is, or None if it is as stored. A `when` that is removed leaves no trace."""
    if holds(edge, standing):
        return None
    return standing.is_on if standing else at_first


def edge_after(edge: int | None, standing: Standing | None, has_switched: bool) -> int | None:
    """The edge to store after a command. One that switches nothing leaves the timetable to rule."""
    if standing is None:
        return None
    return standing.since if has_switched else edge
