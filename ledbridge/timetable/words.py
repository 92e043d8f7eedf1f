"""The timetable in words, for `check` and `doctor`."""

import math
from collections.abc import Iterator
from datetime import date

from ledbridge.ground.spans import SUN_EVENTS, Span
from ledbridge.timetable.place import PlaceSettings
from ledbridge.timetable.rule import lay, standing_at
from ledbridge.timetable.sun import Sky, event_of

_NO_EVENT = {Sky.STAYS_LIGHT: "none (it stays light)", Sky.STAYS_DARK: "none (it stays dark)"}


def present_time(place: PlaceSettings, now: float) -> str:
    return f"{place.local(now):%a %d %b %Y, %H:%M} in {place.zone}"


def sun_today(place: PlaceSettings, now: float) -> str:
    today = place.local(now).date()
    events = {name: event_of(place, today, name) for name in SUN_EVENTS}
    return ", ".join(
        f"{name} {_NO_EVENT.get(event.sky) or _time(place, event.moment, today)}"
        for name, event in events.items()
    )


def spans_today(spans: tuple[Span, ...], place: PlaceSettings, now: float) -> Iterator[str]:
    today = place.local(now).date()
    for span in spans:
        if laid := lay(span, place, today):
            times = f"{_time(place, laid.start, today)} to {_time(place, laid.stop, today)}"
        else:
            times = "empty" if span.starts_on(today) else "not one of its days"
        yield f"when {span.start} to {span.end}; today: {times}"
    standing = standing_at(spans, place, now)
    until = "for the coming year"
    if standing.until < math.inf:
        until = f"until {_time(place, standing.until, today)}"
    yield f"the timetable has it {'on' if standing.is_on else 'off'} {until}"


def _time(place: PlaceSettings, moment: float, today: date) -> str:
    local = place.local(moment)
    clock = f"{local:%H:%M:%S}" if local.second else f"{local:%H:%M}"
    return clock if local.date() == today else f"{clock} on {local:%a %d %b}"
