"""Whether a list of spans is on at a given time, and between which edges.

A span is laid on each day that it may start on. Its words decide whether it ends on that day or the
next, and never that day's numbers, so one that the sun has overtaken is empty:

| From | To | It ends on the next day if |
| --- | --- | --- |
| The clock | The clock | The end is no later |
| The clock | Dawn or sunrise | The start is 12:00 or later |
| The clock | Sunset or dusk | Never |
| Dawn or sunrise | The clock | The end is before 04:00 |
| Sunset or dusk | The clock | The end is before 12:00 |
| The sun | The same twilight | The end is the earlier however long the twilight lasts |
| The sun | The other twilight | The end is the earlier on a day of twelve hours |
"""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from ledbridge.ground.spans import DAY, HOUR, Span, Time
from ledbridge.timetable.place import PlaceSettings
from ledbridge.timetable.sun import MORNING_EVENTS, Sky, event_of

_NOON = 12 * HOUR
_END_OF_NIGHT = 4 * HOUR
_USUAL_HOURS = {"dawn": 5.5, "sunrise": 6, "sunset": 18, "dusk": 18.5}
# Edges are looked for within so many days, until one is found on each side.
_REACHES = 1, 8, 64, 370
_SPILL_DAYS = 4  # No span reaches further than this from its day.


class Standing(NamedTuple):
    is_on: bool
    since: int  # This is the latest edge. Without one in the past year, it is the start of 1970.
    until: float  # This is the next edge. Without one in the coming year, it is infinity.


def standing_at(spans: tuple[Span, ...], place: PlaceSettings, now: float) -> Standing:
    today = place.local(now).date()
    for reach in _REACHES:
        days = range(-reach - _SPILL_DAYS, reach + _SPILL_DAYS + 1)
        laid = [lay(span, place, today + timedelta(day)) for day in days for span in spans]
        edges = list(_edges([each for each in laid if each]))
        passed = [each for each in edges if each <= now]
        since = max((each for each in passed if each >= now - reach * DAY), default=0)
        until = min((each for each in edges if now < each <= now + reach * DAY), default=math.inf)
        if since and until < math.inf:
            break
    return Standing(len(passed) % 2 == 1, since, until)


def lay(span: Span, place: PlaceSettings, day: date) -> range:
    """The seconds of the span that starts on this day. There may be none."""
    if not span.starts_on(day):
        return range(0)
    start = _moment(span.start, place, day, is_start=True)
    end = _moment(span.end, place, day + timedelta(_ends_next_day(span)), is_start=False)
    return range(0) if start is None or end is None else range(start, end)


def _edges(laid: list[range]) -> Iterator[int]:
    """Starts and ends in turn. Spans that overlap or touch are one."""
    end = None
    for each in sorted(laid, key=lambda each: each.start):
        if end is not None and each.start <= end:
            end = max(end, each.stop)
            continue
        if end is not None:
            yield end
        yield each.start
        end = each.stop
    if end is not None:
        yield end


def _moment(time: Time, place: PlaceSettings, day: date, is_start: bool) -> int | None:
    """With None, the span waits for a night or a day that does not come."""
    if time.event is None:
        return place.moment(day, time.seconds)
    event = event_of(place, day, time.event)
    if event.sky is Sky.CHANGES:
        return event.moment + time.seconds
    lies_in_daylight = (time.event in MORNING_EVENTS) == is_start
    # An offset would open a gap in the polar night, so it is left out.
    return event.moment if lies_in_daylight == (event.sky is Sky.STAYS_LIGHT) else None


def _ends_next_day(span: Span) -> bool:
    start, end = span.start, span.end
    if start.event and end.event:
        if (start.event in MORNING_EVENTS) != (end.event in MORNING_EVENTS):
            return _usual_seconds(end) < _usual_seconds(start)
        return _USUAL_HOURS[end.event] <= _USUAL_HOURS[start.event] and end.seconds <= start.seconds
    if start.event:
        return end.seconds < (_END_OF_NIGHT if start.event in MORNING_EVENTS else _NOON)
    if end.event:
        return end.event in MORNING_EVENTS and start.seconds >= _NOON
    return end.seconds <= start.seconds


def _usual_seconds(time: Time) -> float:
    return _USUAL_HOURS[str(time.event)] * HOUR + time.seconds
