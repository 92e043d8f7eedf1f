import colorsys
from typing import get_args

import numpy as np
import pytest

from ledbridge.controls import wiring
from ledbridge.controls.looks import look_fields
from ledbridge.ground.errors import SettingError
from ledbridge.pixels.patterns import Look, Pattern, draw

TONIGHT = 1_800_000_000


def film(size, seconds, fps=60, **keys):
    look = Look.model_validate(keys)
    times = TONIGHT + np.arange(seconds * fps) / fps
    return np.array([draw(look.pattern, look, size, time) for time in times], int)


def hues(frames):
    return np.array([360 * colorsys.rgb_to_hsv(*pixel)[0] for pixel in frames.reshape(-1, 3)])


@pytest.mark.parametrize(
    ("kelvin", "rgb"), [(1000, (255, 68, 0)), (2700, (255, 167, 87)), (6500, (255, 254, 250))]
)
def test_a_temperature_has_the_colour_that_home_assistant_gives_it(kelvin, rgb):
    assert Look(kelvin=kelvin).rgb == rgb


@pytest.mark.parametrize(
    "keys",
    [{"kelvin": 999}, {"white": 256}, {"kelvin": 2700, "hue": 0}, {"kelvin": 2700, "color": "red"}],
)
def test_a_bad_look_is_refused(keys):
    with pytest.raises((ValueError, SettingError)):
        Look.model_validate(keys)


def test_white_shines_alone_unless_a_colour_is_given():
    assert film(1, 1, 1, white=9).tolist() == [[[0, 0, 0, 9]]]
    assert film(1, 1, 1, white=9, color="red").tolist() == [[[255, 0, 0, 9]]]


@pytest.mark.parametrize("pattern", ["blink", "fade", "chase", "candle"])
def test_white_follows_the_pattern(pattern):
    frames = film(16, 2, 10, pattern=pattern, color="white", white=255)
    assert (frames[..., 3] == frames[..., 1]).all()


@pytest.mark.parametrize("pattern", get_args(Pattern))
@pytest.mark.parametrize("keys", [{}, {"white": 7}, {"kelvin": 3000}, {"hue": 0}, {"period": 9}])
def test_the_fields_of_a_look_draw_the_same_look(pattern, keys):
    fields = look_fields(Look(pattern=pattern, **keys))
    assert len(fields.keys() & {"color", "hue", "kelvin"}) == 1
    assert fields["period"] > 0
    assert (film(5, 1, 3, **fields) == film(5, 1, 3, pattern=pattern, **keys)).all()


@pytest.mark.parametrize("pattern", ["candle", "drift"])
def test_a_wiring_test_draws_what_a_look_does(pattern):
    frame = wiring.TestSettings(pattern=pattern).frame(range(5), 5, TONIGHT)
    assert (frame == film(5, 1, 1, pattern=pattern)[0]).all()


@pytest.mark.parametrize("size", [1, 1000])
def test_a_candle_flickers_softly_and_is_redder_when_low(size):
    frames = film(size, 20, pattern="candle")
    red, green = frames[..., 0].ravel(), frames[..., 1].ravel()
    assert red.min() > 110
    assert np.ptp(red) > 40
    assert np.abs(np.diff(frames, axis=0)).max() <= 16
    assert np.abs(np.diff(frames, axis=1)).max(initial=0) <= 18
    assert green[red.argmin()] / red.min() < green[red.argmax()] / red.max() - 0.03


def test_the_flames_of_a_long_strip_are_separate():
    red = film(100, 120, 5, pattern="candle")[..., 0]
    assert abs(np.corrcoef(red[:, 0], red[:, 48])[0, 1]) < 0.3


@pytest.mark.parametrize("size", [1, 1000])
def test_drift_has_no_step(size):
    assert np.abs(np.diff(film(size, 10, pattern="drift"), axis=0)).max() <= 1


@pytest.mark.parametrize("keys", [{}, {"color": "white"}, {"kelvin": 2000}])
def test_drift_goes_round_the_wheel_without_a_hue_to_keep_to(keys):
    assert len(set(hues(film(1, 120, 2, pattern="drift", **keys)) // 30)) == 12


def test_drift_keeps_near_a_saturated_colour_and_to_its_brightness():
    frames = film(10, 120, 1, pattern="drift", color="#000080")
    assert 20 < np.abs(hues(frames) - 240).max() <= 31
    assert frames.max() == 128
