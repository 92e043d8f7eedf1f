"""The times of the sun.

astral's own `sunrise` and `sunset` raise on some ordinary days, such as when one passes midnight in
UTC. So only the sun's height is taken from it, and each half of a solar day is searched by halving.
A sunset after midnight then belongs to the evening before it.
"""

import enum
import functools
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from ledbridge.ground.spans import DAY
from ledbridge.timetable.place import PlaceSettings

MORNING_EVENTS = "dawn", "sunrise"

# These are the degrees of the sun's centre above the horizon. The twilight is the civil one.
_HEIGHTS = {"dawn": -6.0, "sunrise": -0.833, "sunset": -0.833, "dusk": -6.0}
_REMEMBERED = 4096  # This holds each event of a year before and a year after.


class Sky(enum.Enum):
    CHANGES = enum.auto()
    STAYS_LIGHT = enum.auto()  # The event is put at midnight, so the night takes no time.
    STAYS_DARK = enum.auto()  # The event is put at noon, so the day takes no time.


class Event(NamedTuple):
    moment: int
    sky: Sky


@functools.lru_cache(_REMEMBERED)
def event_of(place: PlaceSettings, day: date, name: str) -> Event:
    light = _noon(place, day)
    other_noon = _noon(place, day + timedelta(-1 if name in MORNING_EVENTS else 1))
    dark = (light + other_noon) // 2
    if _height(place, light) < _HEIGHTS[name]:
        return Event(light, Sky.STAYS_DARK)
    if _height(place, dark) >= _HEIGHTS[name]:
        return Event(dark, Sky.STAYS_LIGHT)
    while abs(light - dark) > 1:
        middle = (light + dark) // 2
        if _height(place, middle) < _HEIGHTS[name]:
            dark = middle
        else:
            light = middle
    return Event(light, Sky.CHANGES)


@functools.lru_cache(_REMEMBERED)
def _noon(place: PlaceSettings, day: date) -> int:
    """Near the date line, that is the noon which astral gives for the day before or after."""
    from astral import Observer, sun  # Most configs have no time of the sun.

    observer = Observer(place.latitude or 0, place.longitude or 0)
    days_off = round((place.moment(day, DAY // 2) - sun.noon(observer, day).timestamp()) / DAY)
    return round(sun.noon(observer, day + timedelta(days_off)).timestamp())


def _height(place: PlaceSettings, moment: int) -> float:
    from astral import Observer, sun

    observer = Observer(place.latitude or 0, place.longitude or 0)
    return sun.elevation(observer, datetime.fromtimestamp(moment, UTC), with_refraction=False)
