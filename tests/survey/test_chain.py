"""The config that `init --boards` writes."""

import pytest
import yaml

from ledbridge.config.loader import parse
from ledbridge.protocols.wled_json import Info
from ledbridge.survey import chain
from ledbridge.survey.draft import draft_for_boards
from ledbridge.survey.senders import HeardSender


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
