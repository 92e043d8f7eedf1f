"""Holds each `when` against the config's `place`."""

import math
import time
from collections.abc import Iterator
from typing import Any

from ledbridge.config.blocks import Block, Report
from ledbridge.timetable.place import PlaceSettings
from ledbridge.timetable.rule import standing_at


def check(place: Block[PlaceSettings] | None, blocks: list[Block[Any]], report: Report) -> None:
    for block in blocks:
        spans = block.settings.timetable_spans
        needs_sun = any(each.needs_sun for each in spans)
        if spans and not place:
            keys = "zone: Europe/London" + (", latitude: 51.5, longitude: -0.13" * needs_sun)
            fault = f"when needs to know where it is; add a line such as place: {{{keys}}}"
        elif needs_sun and place and place.settings.latitude is None:
            fault = "a time of the sun needs a latitude and a longitude; add them to place"
        else:
            continue
        report(block.line("when"), f"{block.subject}: {fault}")


def warnings(place: PlaceSettings, blocks: list[Block[Any]]) -> Iterator[tuple[int, str]]:
    """This also works out the sun's times, which the running bridge then finds ready."""
    now = time.time()
    for block in blocks:
        for span in block.settings.timetable_spans:
            standing = standing_at((span,), place, now)
            if not standing.is_on and standing.until == math.inf:
                text = (
                    f"the span from {span.start} to {span.end} is never on in the coming year; "
                    "check its times, days and dates"
                )
                yield block.line("when"), f"{block.subject}: {text}"
