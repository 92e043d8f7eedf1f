"""The `when` key: spans of time as they are written. `timetable/` says when they really are."""

import itertools
import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, NamedTuple

from pydantic import Field, create_model

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import inner
from ledbridge.ground.json_schema import schema_of
from ledbridge.ground.settings import Settings
from ledbridge.ground.text import nearest
from ledbridge.ground.values import Parsed

HOUR = 3600
DAY = 24 * HOUR
MOST_SPANS = 64
LONGEST_OFFSET_HOURS = 12
SUN_EVENTS = "dawn", "sunrise", "sunset", "dusk"

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_SHORTEST_NAME = 3
_LEAP_YEAR = 2000

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_TWELVE_HOURS = re.compile(r"(0?[1-9]|1[0-2])(?:[:.]([0-5]\d))?([ap])\.?m\.?", re.ASCII)
_OFFSET = re.compile(r"([-+])(?=\d)(?:(\d{1,3})h)?(?:(\d{1,4})m(?:in)?)?(?:(\d{1,5})s)?", re.ASCII)
_DASH = re.compile("[\N{EN DASH}\N{MINUS SIGN}]")
_THROUGH = re.compile(r"\s*-\s*|\s+to\s+")
_DATE = re.compile(r"([a-z]+)\.? *(\d{1,2})|(\d{1,2})\.? *([a-z]+)", re.ASCII)
_NAMED_TIMES = {"noon": "12:00", "midnight": "24:00"}
_TIME_RULE = "must be a 24-hour time such as 22:30, or sunrise, sunset, dawn or dusk"


class Time(NamedTuple):
    event: str | None  # This is one of `SUN_EVENTS`, or None for a time of the clock.
    seconds: int  # It lies this long after the event, or after 00:00.

    def __str__(self) -> str:
        hours, rest = divmod(abs(self.seconds), HOUR)
        minutes, seconds = divmod(rest, 60)
        if self.event is None:
            return f"{hours:02}:{minutes:02}" + (f":{seconds:02}" if seconds else "")
        parts = zip((hours, minutes, seconds), "hms", strict=True)
        offset = "".join(f"{count}{unit}" for count, unit in parts if count)
        return self.event + (offset and ("-" if self.seconds < 0 else "+") + offset)


class DayOfYear(NamedTuple):
    month: int
    day: int


class Span(NamedTuple):
    start: Time
    end: Time
    days: frozenset[int] | None = None  # Monday is 0.
    dates: tuple[tuple[DayOfYear, DayOfYear], ...] | None = None

    @property
    def needs_sun(self) -> bool:
        return bool(self.start.event or self.end.event)

    def starts_on(self, day: date) -> bool:
        if self.days and day.weekday() not in self.days:
            return False
        today = DayOfYear(day.month, day.day)
        return not self.dates or any(
            first <= today <= last if first <= last else not last < today < first
            for first, last in self.dates
        )


def _plain(value: object) -> str:
    return _DASH.sub("-", str(value)).strip().lower()


def parse_time(value: object) -> Time:
    text = _plain(value).replace(" ", "")
    if clock := _CLOCK.fullmatch(text):
        if (seconds := _seconds(*clock.groups())) > DAY:
            raise ValueError("a day ends at 24:00; for a time after midnight, write it as 01:00")
        return Time(None, seconds)
    if twelve := _TWELVE_HOURS.fullmatch(text):
        hour = int(twelve[1]) % 12 + (12 if twelve[3] == "p" else 0)
        raise ValueError(f"times are by the 24-hour clock; write {hour:02}:{twelve[2] or '00'}")
    if text in _NAMED_TIMES:
        raise ValueError(f"times are by the 24-hour clock; write {_NAMED_TIMES[text]}")
    event = "".join(itertools.takewhile(str.isalpha, text))
    if event in SUN_EVENTS:
        return Time(event, _offset(event, text.removeprefix(event)))
    close = nearest(event, SUN_EVENTS)
    raise ValueError(_TIME_RULE + (f'; did you mean "{close}"?' if close else ""))


def _seconds(hours: str | None, minutes: str | None, seconds: str | None) -> int:
    return int(hours or 0) * HOUR + int(minutes or 0) * 60 + int(seconds or 0)


def _offset(event: str, text: str) -> int:
    if not text:
        return 0
    found = _OFFSET.fullmatch(text)
    if not found:
        rule = "an offset needs a sign and a unit of whole h, m or s"
        raise ValueError(f"{rule}, as in {event}-15m or {event}+1h30m")
    seconds = _seconds(*found.groups()[1:])
    if seconds > LONGEST_OFFSET_HOURS * HOUR:
        raise ValueError(f"an offset is at most {LONGEST_OFFSET_HOURS}h")
    return -seconds if found[1] == "-" else seconds


def _ranges(value: object, rule: str) -> Iterator[tuple[str, str]]:
    """The first and the last word of each range, in a list or in text with commas."""
    entries = value if isinstance(value, list | tuple) else [value]
    if not entries or not all(isinstance(each, str) for each in entries):
        raise ValueError(rule)
    for text in ",".join(map(str, entries)).split(","):
        ends = _THROUGH.split(" ".join(_plain(text).split()))
        if len(ends) > 2:
            raise ValueError(rule)
        yield ends[0], ends[-1]


def _number_of(word: str, names: tuple[str, ...], rule: str) -> int:
    """A name may be cut down to its first three letters."""
    for number, name in enumerate(names):
        if len(word) >= _SHORTEST_NAME and name.startswith(word):
            return number
    close = word.isalpha() and nearest(word, [*(name[:_SHORTEST_NAME] for name in names), *names])
    raise ValueError(rule + (f'; did you mean "{close}"?' if close else ""))


def parse_days(value: object) -> frozenset[int]:
    rule = "must be days of the week, such as fri, mon-fri or [sat, sun]"
    days: set[int] = set()
    for ends in _ranges(value, rule):
        if ends[0].startswith("week"):
            raise ValueError(f"{rule}; write {'sat-sun' if 'end' in ends[0] else 'mon-fri'}")
        if ends[0].replace(" ", "") in ("everyday", "daily", "all"):
            raise ValueError(f"{rule}; for every day, leave days out")
        first, last = (_number_of(word, _DAYS, rule) for word in ends)
        days.update((first + count) % 7 for count in range((last - first) % 7 + 1))
    return frozenset(days)


def parse_dates(value: object) -> tuple[tuple[DayOfYear, DayOfYear], ...]:
    rule = "must be days of any year, such as Dec 25 or Dec 1 to Jan 6"
    found = (
        (_day_of_year(first, rule), _day_of_year(last, rule))
        for first, last in _ranges(value, rule)
    )
    return tuple(dict.fromkeys(found))


def _day_of_year(text: str, rule: str) -> DayOfYear:
    found = _DATE.fullmatch(text)
    if not found:
        raise ValueError(rule)
    month = _number_of(found[1] or found[4], _MONTHS, rule) + 1
    day = int(found[2] or found[3])
    try:
        date(_LEAP_YEAR, month, day)
    except ValueError:
        raise ValueError(f"{_MONTHS[month - 1].title()} has no day {day}") from None
    return DayOfYear(month, day)


# An editor that goes by YAML 1.1 takes 22:30 for a number.
_Time = Annotated[Time, Parsed(parse_time, {"type": ["string", "integer"]})]
_WORDS = {"type": ["string", "array"], "items": {"type": "string"}}
_TIME_HELP = "HH:MM, or sunrise, sunset, dawn or dusk with an offset such as -15m"


class _Limits(Settings):
    days: Annotated[Any, Parsed(parse_days, _WORDS)] = Field(None, description="Such as mon-fri")
    dates: Annotated[Any, Parsed(parse_dates, _WORDS)] = Field(
        None, description="Such as Dec 1 to Jan 6"
    )

    def model_post_init(self, context: object) -> None:
        start, end = dict(self)["from"], dict(self)["to"]
        if start == end or (start, end) == (Time(None, DAY), Time(None, 0)):
            text = "from and to are the same time; for a whole day, write from: 00:00 and to: 24:00"
            raise SettingError("to", text)


# A class cannot have a field whose name is `from`, as that is one of Python's own words.
_ENDS: dict[str, Any] = {key: (_Time, Field(description=_TIME_HELP)) for key in ("from", "to")}
_SpanKeys = create_model("Span", __base__=_Limits, **_ENDS)


def _span(value: object, label: str) -> Span:
    if not isinstance(value, dict):
        raise ValueError("must be a span such as {from: 18:00, to: 23:00}, or a list of them")
    keys = dict(inner(_SpanKeys, value, label))
    return Span(keys["from"], keys["to"], keys["days"], keys["dates"])


def parse_when(value: object) -> tuple[Span, ...]:
    if not isinstance(value, list | tuple):
        return (_span(value, ""),)
    if not 0 < len(value) <= MOST_SPANS:
        raise ValueError(f"must have 1 to {MOST_SPANS} spans")
    return tuple(_span(each, f", span {number}") for number, each in enumerate(value, 1))


def _when_schema() -> dict[str, Any]:
    span = schema_of(_SpanKeys, {})
    return {"anyOf": [span, {"type": "array", "items": span, "minItems": 1}]}


When = Annotated[tuple[Span, ...], Parsed(parse_when, _when_schema)]
