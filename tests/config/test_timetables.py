import pytest

from ledbridge.config.loader import parse
from ledbridge.ground.errors import ConfigError
from ledbridge.ground.spans import parse_dates, parse_days, parse_time
from ledbridge.inputs.base import InputSettings

LONDON = "place: {zone: Europe/London, latitude: 51.5, longitude: -0.13}"


def config(when, place=LONDON):
    strip = "outputs:\n  s:\n    type: ws2801\n    device: virtual\n    pixels: 1"
    routed = "inputs: {a: {type: pattern}}\nroutes: [{input: a, output: s}]"
    return parse(f"{place}\n{strip}\n    when: {when}\n{routed}".encode())


def faults(*arguments):
    with pytest.raises(ConfigError) as caught:
        config(*arguments)
    return caught.value.faults


@pytest.mark.parametrize(
    ("when", "fix"),
    [
        ("{from: sunst, to: 23:00}", 'did you mean "sunset"?'),
        ("{from: sunset-15, to: 23:00}", "as in sunset-15m"),
        ("{from: sunset + 15 minutes, to: 23:00}", "whole h, m or s"),
        ("{from: sunset, to: midnight}", "write 24:00"),
        ("{from: Noon, to: sunset}", "write 12:00"),
        ("{from: 18:00, to: 19:00, days: Everyday}", "leave days out"),
        ("{from: sunset-13h, to: 23:00}", "at most 12h"),
        ("{from: 7:30 PM, to: 23:00}", "write 19:30"),
        ("{from: 12am, to: 23:00}", "write 00:00"),
        ("{from: 18:00, to: 25:00}", "write it as 01:00"),
        ("{from: 18:60, to: 23:00}", "a 24-hour time"),
        ("{from: 18:00, to: 18:00:00}", "from: 00:00 and to: 24:00"),
        ("{from: 24:00, to: 00:00}", "from: 00:00 and to: 24:00"),
        ("{from: 18:00}", 'needs the key "to"'),
        ("{form: 18:00, to: 19:00}", 'did you mean "from"?'),
        ("{from: 18:00, to: 19:00, days: mon-fir}", 'did you mean "fri"?'),
        ("{from: 18:00, to: 19:00, days: weekends}", "write sat-sun"),
        ("{from: 18:00, to: 19:00, days: []}", "such as fri"),
        ("{from: 18:00, to: 19:00, dates: Feb 30}", "February has no day 30"),
        ("{from: 18:00, to: 19:00, dates: 2027-12-01}", "Dec 1 to Jan 6"),
        ("18:00-23:00", "{from: 18:00, to: 23:00}"),
        ("[]", "1 to 64 spans"),
    ],
)
def test_a_mistyped_span_gets_its_line_and_its_fix(when, fix):
    (fault,) = faults(when)
    assert fault.startswith("config.yaml:7: ") and fix in fault


def test_two_days_are_never_taken_for_a_misspelling_of_one():
    (fault,) = faults("{from: 18:00, to: 19:00, days: Fri/Sat}")
    assert fault.endswith("[sat, sun]")


def test_a_fault_in_a_list_has_its_own_line():
    (fault,) = faults("\n      - {from: 18:00, to: 19:00}\n      - from: 20:00\n        to: late")
    assert fault.startswith('config.yaml:10: output "s": when, span 2: to is "late"')


@pytest.mark.parametrize(
    ("place", "line", "fix"),
    [
        ("", 7, "place: {zone: Europe/London, latitude"),
        ("place: {zone: UTC}", 7, "add them to place"),
        ("place: {zone: UTC, latitude: 3}", 1, "both latitude and longitude"),
        ("place: {zone: UTC, latitude: 51N, longitude: 0}", 1, "south is negative"),
        ("place: {zone: Europe/Londn}", 1, 'did you mean "Europe/London"?'),
        ("place: {zone: New York}", 1, 'did you mean "America/New_York"?'),
        ("place: {zone: ../../etc/passwd}", 1, "the name of a time zone"),
        ("place: {zone: Europe}", 1, "the name of a time zone"),
        ("place: {zone: GMT+1}", 1, "timedatectl list-timezones"),
        ("place: London", 1, "{zone: Europe/London}"),
    ],
)
def test_a_place_that_is_wrong_or_missing_gets_one_fault(place, line, fix):
    (fault,) = faults("{from: sunset, to: 23:00}", place)
    assert fault.startswith(f"config.yaml:{line}: ") and fix in fault


def test_a_missing_minus_sign_and_a_span_that_is_never_on_are_warned_of():
    place = "place: {zone: america/chicago, latitude: 41.9, longitude: %s}"
    assert config("{from: sunset, to: 23:00}", place % -87.6).warnings == []
    assert "minus sign" in config("{from: 18:00, to: 23:00}", place % 87.6).warnings[0]
    assert "never on" in config("{from: 11:00, to: sunrise}").warnings[0]


def test_times_days_and_dates_are_taken_as_people_write_them():
    times = "6:05", "24:00", "06:05:09", "Sunset - 15 min", "dawn+90m"
    assert [str(parse_time(each)) for each in times] == [
        *("06:05", "24:00", "06:05:09", "sunset-15m", "dawn+1h30m")
    ]
    for days in "sat-mon", "Saturday to Monday", "sat, sun,mon", ["Mon", "sat\N{EN DASH}sun"]:
        assert parse_days(days) == {5, 6, 0}
    assert parse_dates(["1 December - Jan 6", "feb 29"]) == (((12, 1), (1, 6)), ((2, 29), (2, 29)))


def test_a_plugins_own_key_named_when_keeps_its_meaning():
    class Own(InputSettings):
        when: str = "now"

    one, other = (Own(type="own", pixels=1, when=each) for each in ("a", "b"))
    assert (one.timetable_spans, one.runs_like(other)) == ((), False)
