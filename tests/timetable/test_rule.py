"""Whole years through the rule. The sun's times are from the ephem package."""

import math
import random
from datetime import date, datetime, timedelta

import pytest
import yaml

from ledbridge.ground.spans import parse_when
from ledbridge.timetable.place import PlaceSettings
from ledbridge.timetable.rule import lay, standing_at
from ledbridge.timetable.sun import event_of

PLACES = {
    "London": ("Europe/London", 51.5, -0.13),
    "Berlin": ("Europe/Berlin", 52.5, 13.4),
    "Sydney": ("Australia/Sydney", -33.9, 151.2),
    "Dhaka": ("Asia/Dhaka", 23.8, 90.4),
    "Helsinki": ("Europe/Helsinki", 60.2, 24.9),
    "Reykjavik": ("Atlantic/Reykjavik", 64.15, -21.94),
    "Tromsø": ("Europe/Oslo", 69.65, 18.96),
    "Kiritimati": ("Pacific/Kiritimati", 1.9, -157.4),
    "Santiago": ("America/Santiago", -33.4, -70.6),
    "Lord Howe": ("Australia/Lord_Howe", -31.5, 159.1),
    "the South Pole": ("Antarctica/McMurdo", -90, 166),
}
HOUR = 3600


def place_of(name):
    return PlaceSettings(**dict(zip(("zone", "latitude", "longitude"), PLACES[name], strict=True)))


def spans_of(when):
    return parse_when(yaml.load(when, yaml.BaseLoader))


def moment(place, text):
    return datetime.fromisoformat(text).replace(tzinfo=place.zone).timestamp()


def times_on(name, when, first="2027-01-01 12:00", last="2028-01-01 12:00"):
    """The start and the end of each time that it is on, from edge to edge."""
    place, spans, found = place_of(name), spans_of(when), []
    now = moment(place, first)
    before = standing_at(spans, place, now)
    while now < moment(place, last):
        if before.is_on:
            found.append((before.since, before.until))
        if (now := before.until) < math.inf:
            assert standing_at(spans, place, now - 0.001) == before
            after = standing_at(spans, place, now)
            assert (after.is_on, after.since) == (not before.is_on, now)
            before = after
    return [(place.local(start), place.local(end), (end - start) / HOUR) for start, end in found]


def is_on(name, when, time):
    return standing_at(spans_of(when), place_of(name), moment(place_of(name), time)).is_on


@pytest.mark.parametrize(
    ("name", "day", "sunrise", "sunset"),
    [
        ("London", "2027-06-21", "04:43:06", "2027-06-21 21:21:28"),
        ("London", "2027-12-21", "08:03:34", "2027-12-21 15:53:18"),
        ("Sydney", "2027-12-21", "05:40:28", "2027-12-21 20:05:22"),
        ("Dhaka", "2027-03-24", "05:59:03", "2027-03-24 18:10:54"),
        ("Helsinki", "2027-06-21", "03:53:48", "2027-06-21 22:50:30"),
        ("Reykjavik", "2027-06-21", "02:55:05", "2027-06-22 00:03:59"),
    ],
)
def test_the_sun_rises_and_sets_on_time(name, day, sunrise, sunset):
    place = place_of(name)
    for event, time in ("sunrise", f"{day} {sunrise}"), ("sunset", sunset):
        found = event_of(place, date.fromisoformat(day), event).moment
        assert found == pytest.approx(moment(place, time), abs=20)


def test_dawn_and_dusk_are_the_civil_ones_and_take_offsets():
    when = "{from: dusk-1h30m, to: dawn+15m}"
    start, end, _ = times_on("London", when, "2027-12-21 12:00", "2027-12-22")[0]
    assert (f"{start:%H:%M}", f"{end:%H:%M}") == ("15:03", "07:38")


@pytest.mark.parametrize(
    "name", [each for each in PLACES if each not in ("Tromsø", "the South Pole")]
)
def test_every_night_of_a_year_comes_once(name):
    nights = times_on(name, "{from: sunset, to: sunrise, days: mon-sun}")
    assert [(start - timedelta(hours=3)).date() for start, _, _ in nights] == [
        date(2027, 1, 1) + timedelta(day) for day in range(365)
    ]
    assert all(2 < hours < 20 for _, _, hours in nights)


@pytest.mark.parametrize("when", ["sunset, to: sunrise", "sunset+15m, to: sunrise-1h"])
def test_the_polar_night_is_one_span(when):
    start, end, _ = times_on("Tromsø", f"{{from: {when}}}")[-1]
    assert (start.month, end.month, end.year) == (11, 1, 2028)


@pytest.mark.parametrize(
    "when", ["sunset-15m, to: sunrise", "sunset, to: 02:00", "23:00, to: sunrise", "dusk, to: dawn"]
)
def test_under_the_midnight_sun_no_night_comes(when):
    assert times_on("Tromsø", f"{{from: {when}}}", "2027-05-25", "2027-07-20") == []


def test_the_poles_night_runs_from_march_to_september():
    nights = times_on("the South Pole", "{from: sunset, to: sunrise}")
    assert [(start.month, end.month) for start, end, hours in nights if hours > 24] == [(3, 9)]


@pytest.mark.parametrize(
    "when", ["sunset, to: 21:00", "06:30, to: sunrise", "17:00, to: sunset", "sunrise, to: 07:00"]
)
def test_a_span_that_the_sun_overtakes_is_empty_and_never_a_whole_day(when):
    spans = times_on("London", f"{{from: {when}}}")
    assert 100 < len(spans) < 330
    assert max(hours for _, _, hours in spans) < 6


@pytest.mark.parametrize(
    "when", ["sunset+40m, to: dusk", "dawn, to: sunrise-40m", "sunrise-40m, to: dawn+1m"]
)
def test_a_span_that_the_twilight_is_too_short_or_long_for_is_empty(when):
    spans = times_on("London", f"{{from: {when}}}")
    assert 30 < len(spans) < 330
    assert max(hours for _, _, hours in spans) < 0.25


@pytest.mark.parametrize("when", ["dusk, to: sunset", "sunrise+1h, to: dawn", "dusk, to: dusk-1h"])
def test_a_span_that_ends_earlier_in_any_twilight_runs_to_the_next_day(when):
    spans = times_on("London", f"{{from: {when}}}", last="2027-01-09")
    assert spans and all(22 < hours < 24 for _, _, hours in spans)


@pytest.mark.parametrize("when", ["sunset, to: 01:00", "sunrise, to: 00:00", "23:00, to: sunrise"])
def test_a_span_with_the_sun_may_cross_midnight(when):
    spans = times_on("London", f"{{from: {when}}}", last="2027-12-31 23:59")
    assert len(spans) == 365
    assert all(end.date() - start.date() == timedelta(1) for start, end, _ in spans)


@pytest.mark.parametrize(
    ("when", "crosses"),
    [
        ("sunrise, to: 03:59", True),
        ("sunrise, to: 04:00", False),
        ("sunset, to: 11:59", True),
        ("sunset, to: 12:00", False),
        ("12:00, to: sunrise", True),
        ("11:59, to: sunrise", False),
    ],
)
def test_the_hour_of_the_clock_decides_whether_a_span_crosses_midnight(when, crosses):
    (span,) = spans_of(f"{{from: {when}}}")
    assert bool(lay(span, place_of("London"), date(2027, 1, 1))) == crosses


def test_beside_the_date_line_the_sun_rises_on_the_day_that_was_asked_for():
    place, day = place_of("Kiritimati"), date(2027, 1, 1)
    assert place.local(event_of(place, day, "sunrise").moment).date() == day


@pytest.mark.parametrize("name", ["Berlin", "Sydney", "Santiago", "Lord Howe"])
def test_the_hours_stay_when_the_clocks_change(name):
    nights = times_on(name, "{from: 22:00, to: 06:00}")
    assert {(f"{start:%H:%M}", f"{end:%H:%M}") for start, end, _ in nights} == {("22:00", "06:00")}
    shift = 0.5 if name == "Lord Howe" else 1
    assert sorted(hours for _, _, hours in nights) == [8 - shift, *[8] * 363, 8 + shift]


def test_a_time_that_the_clocks_skip_comes_as_they_jump_and_a_double_one_comes_once():
    spans = {
        start.date(): hours for start, _, hours in times_on("Berlin", "{from: 02:30, to: 03:15}")
    }
    assert (len(spans), spans[date(2027, 3, 28)], spans[date(2027, 10, 31)]) == (365, 0.25, 1.75)


def test_days_and_dates_go_by_the_start():
    when = "{from: 22:00, to: 02:00, days: fri-sun, dates: Dec 24 to Jan 2}"
    starts = [f"{start:%a %d %b}" for start, _, _ in times_on("London", when)]
    assert starts == [
        *("Fri 01 Jan", "Sat 02 Jan", "Fri 24 Dec", "Sat 25 Dec", "Sun 26 Dec", "Fri 31 Dec")
    ]
    assert is_on("London", when, "2027-01-03 01:00")
    assert not is_on("London", when, "2027-12-24 01:00")


def test_spans_that_touch_or_overlap_are_one():
    when = "[{from: 18:00, to: 24:00}, {from: 00:00, to: 03:00}, {from: 01:00, to: 02:00}]"
    assert {hours for _, _, hours in times_on("Dhaka", when)} == {9}
    december = times_on("Dhaka", "{from: 00:00, to: 24:00, dates: Dec 1 - Dec 31}")
    assert [hours for _, _, hours in december] == [31 * 24]


def test_a_span_that_never_ends_has_no_edges():
    spans = spans_of("[{from: sunrise, to: sunset}, {from: sunset, to: sunrise}]")
    assert standing_at(spans, place_of("Tromsø"), 1.8e9) == (True, 0, math.inf)


def test_any_spans_of_the_clock_agree_with_reading_the_clock():
    chance, place = random.Random(1), place_of("Dhaka")
    for _ in range(150):
        hours = [(*chance.sample(range(24), 2), chance.randrange(7)) for _ in range(3)]
        days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
        when = [{"from": f"{a}:00", "to": f"{b}:00", "days": days[day]} for a, b, day in hours]
        for now in (chance.uniform(1.7e9, 1.9e9) for _ in range(5)):
            hour = place.local(now).weekday() * 24 + place.local(now).hour
            expected = any((hour - 24 * day - a) % 168 < (b - a) % 24 for a, b, day in hours)
            assert standing_at(parse_when(when), place, now).is_on == expected
