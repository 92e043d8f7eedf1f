"""The config that `init --boards` writes."""

import json

import pytest
import yaml

from ledbridge.config.loader import parse
from ledbridge.ground.errors import HostError
from ledbridge.protocols.wled_json import Info
from ledbridge.survey import boards as search
from ledbridge.survey import chain
from ledbridge.survey.draft import draft_for_boards
from ledbridge.survey.senders import HeardSender
from tests.wled_pages import ACCURATE, DUAL, MAX, NONE, RGB, RGBW, VERSIONS, Firmware


def written(boards, kind=None, place=0, length=0):
    found = [
        chain.FoundBoard(f"b{n}.local", f"192.0.2.{n}", Info(name, "", pixels, False, None, False))
        for n, (name, pixels) in enumerate(boards)
    ]
    senders = [HeardSender(kind, "192.0.2.99", "", 0)] if kind else []
    for sender in senders:
        sender.note(place, length, 0)
    text = draft_for_boards(senders, chain.arrange(found)[0], "state.json")
    assert parse(text.encode()).warnings == []
    return yaml.safe_load(text)


@pytest.mark.parametrize(
    ("sender", "ranges"),
    [
        (("sacn", 7, 510), ["0-99", "100-399"]),
        (("artnet", 0, 30), ["0-99", "100-399"]),
        (("ddp", 0, 120), ["0-9", "10-39"]),
        (("udp", 0, 3), ["0-0", "0-0"]),
        (("picture",), ["0-99", "100-399"]),
        (("ptlshelf",), ["0-29", "30-119"]),
    ],
)
def test_every_board_gets_its_share_of_a_sender(sender, ranges):
    routes = written([("shelf 10", 300), ("shelf 2", 100)], *sender)["routes"]
    assert [route["input_pixels"] for route in routes] == ranges


def test_any_name_makes_an_output_of_its_own():
    names = ["", "WLED", "no", "1", "sacn", "web", "Küche", "\ud800\n#: [", "a", "a", "a 2", "..."]
    assert len(written([(name, 1) for name in names])["outputs"]) == len(names)


def test_boards_past_the_limit_are_left_out():
    assert list(written([("a", 65_535), ("b", 65_535), ("c", 9)])["outputs"]) == ["a", "c"]


LEAD = search._Lead('"porch"', "192.0.2.9", "192.0.2.9")


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("second", [(RGBW, DUAL), (RGBW, MAX), (RGB, NONE)])
@pytest.mark.parametrize("for_all", [255, NONE, ACCURATE])
def test_rgbw_is_written_only_where_every_strip_shows_it(monkeypatch, version, second, for_all):
    board = Firmware(version, (RGBW, NONE), second, for_all=for_all)
    pages = {"/json/info": board.info(), "/json/cfg": board.cfg()}
    monkeypatch.setattr(search.fetch, "get", lambda _, path: json.dumps(pages[path]).encode())
    text = draft_for_boards([], {"porch": search._ask(LEAD)}, "state.json")
    shows = board.shows_a_white_sent_by_ddp()
    assert parse(text.encode()).outputs["porch"].colours == (4 if shows else 3)
    assert ("it is sent RGB, as" in text) != shows


def test_no_board_is_laid_on_the_pixels_of_one_that_stays_busy(monkeypatch):
    def get(address, path):
        raise search.fetch.Busy

    monkeypatch.setattr(search.fetch, "get", get)
    with pytest.raises(HostError, match="stays busy"):
        search._ask(LEAD)


def test_a_board_with_two_addresses_is_laid_once():
    info = Info("Porch", "020000aabbcc", 9, False, None, False)
    found = [chain.FoundBoard(f"192.0.2.{n}", f"192.0.2.{n}", info) for n in (1, 2)]
    boards, (note,) = search._tell_apart(found, [])
    assert boards == found[:1] and "same board" in note
