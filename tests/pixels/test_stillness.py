"""Test cards, and pictures that stand still."""

import math

import numpy as np
import pytest

from ledbridge.pixels.pictures.crop import NO_CROP
from ledbridge.pixels.pictures.stillness import Stillness
from tests.pixels.test_pictures import ffmpeg, picture_of
from tests.system.rig import needs

Y, X = np.mgrid[:90, :160]
FILM = np.stack([X * Y % 200 + 40, X + Y, 220 - 2 * Y], axis=2)
LAMP = np.repeat(200 * np.exp(-((X - 80) ** 2 + 2 * (Y - 45) ** 2) / 150)[..., None], 3, 2)
BARS = np.stack([X // 20 % 4 < 2, X // 20 < 4, X // 20 % 2 == 0], axis=2) * 190


def flat(colour):
    return np.full((90, 160, 3), colour)


def captioned(card):
    card = card.copy()
    card[41:49, 55:105:3] = card[41:49, 56:105:3] = 255
    return card


def verdicts(frames, noise=0, cards=True, timeout=math.inf):
    """At ten pictures a second."""
    stillness, chance, found = Stillness(cards, timeout), np.random.default_rng(1), []
    for number, frame in enumerate(frames):
        noisy = np.clip(frame + chance.integers(-noise, noise + 1, frame.shape), 0, 255)
        stillness.see(picture_of(noisy), NO_CROP, number / 10)
        found.append(stillness.verdict)
    return found


@pytest.mark.parametrize("noise", [0, 2, 8])
@pytest.mark.parametrize("caption", [False, True])
@pytest.mark.parametrize(
    ("card", "words"),
    [
        (BARS, "colour bars"),
        (flat((0, 0, 255)), "one flat colour"),
        (flat(16), "one flat colour"),
        (flat(0), "one flat colour"),
        (flat((0, 135, 0)) * (abs(X - 80) < 60)[..., None], "one flat colour"),
    ],
    ids=["bars", "blue", "grey", "black", "boxed"],
)
def test_a_card_is_none_after_5_s_and_the_first_other_picture_is_back(card, words, caption, noise):
    found = verdicts([captioned(card) if caption else card] * 60 + [FILM], noise)
    assert (found[49], words in str(found[50]), found[59], found[60]) == (
        None,
        True,
        found[50],
        None,
    )


@needs("ffmpeg")
@pytest.mark.parametrize("source", ["smptebars", "smptehdbars", "pal75bars", "pal100bars"])
def test_the_standard_cards_are_known(source):
    card = ffmpeg(f"-f lavfi -i {source}=640x480 -frames:v 1 -vf scale=160:90")
    assert "bars" in verdicts([np.frombuffer(card, np.uint8).reshape(90, 160, 3)] * 60, 2)[-1]


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("picture", [FILM, FILM // 20, LAMP, LAMP / 8], ids=range(4))
def test_a_paused_or_nearly_dark_film_is_no_card(picture, noise):
    assert set(verdicts([picture] * 80, noise)) == {None}


def test_any_picture_times_out_but_not_one_that_changes_slowly_or_in_one_place():
    keys = {"noise": 3, "cards": False, "timeout": 2}
    assert verdicts([FILM] * 30, **keys)[19:21] == [None, "it has been still for 2 s"]
    fading = [FILM * (1 - number / 300) for number in range(80)]
    talking = [FILM + 60 * (np.hypot(X - 80, Y - 45) < 2 * (n % 7))[..., None] for n in range(80)]
    assert set(verdicts(fading, **keys) + verdicts(talking, **keys)) == {None}


def test_small_print_in_two_places_and_a_line_at_the_edge_leave_a_card_a_card():
    card = flat((0, 0, 200))
    card[44:46, 72:88] = card[8:10, 10:20] = 60, 60, 215
    card[:, :1] = 0, 255, 0
    assert "flat" in verdicts([card] * 60, noise=1)[-1]


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize(
    ("wide", "high", "is_still"), [(12, 10, True), (40, 3, True), (16, 12, False)]
)
def test_a_change_in_under_a_hundredth_of_the_picture_is_none(wide, high, is_still, noise):
    menu = FILM // 8
    ticked = menu.copy()
    ticked[2 : 2 + high, 103 : 103 + wide] = 255
    found = verdicts(([menu] * 5 + [ticked] * 5) * 3, noise, cards=False, timeout=2)
    assert bool(found[-1]) == is_still


@pytest.mark.parametrize("still", [BARS, flat((0, 0, 255)), flat(0), FILM])
def test_a_damaged_frame_costs_only_itself(still):
    found = verdicts([still] * 70 + [flat(230)] + [still] * 9, noise=2, timeout=6)
    assert found[69] and found[70:] == [None] + [found[69]] * 9


@pytest.mark.parametrize(("card", "is_none"), [(BARS, True), (flat(0), False)])
def test_after_a_film_a_known_card_is_none_at_once_but_a_fade_to_black_is_not(card, is_none):
    found = verdicts([card] * 60 + [FILM] * 20 + [card] * 4)
    assert bool(found[-1]) == is_none


@pytest.mark.parametrize(("wide", "high"), [(1, 1), (2, 2), (160, 1), (4, 90)])
def test_a_picture_with_no_room_for_shading_is_no_card(wide, high):
    assert set(verdicts([flat((120, 90, 60))[:high, :wide]] * 60)) == {None}


@pytest.mark.parametrize("between", [flat(0), FILM], ids=["black", "paused"])
def test_a_card_is_still_known_after_another_picture_has_counted_as_none(between):
    found = verdicts([BARS] * 60 + [between] * 70 + [BARS], timeout=6)
    assert found[-2] and found[-1] == found[59]
