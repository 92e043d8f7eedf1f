import itertools

import numpy as np
import pytest

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.colour import ColourSettings, Recipe
from ledbridge.pixels.composer import Snapshot
from ledbridge.pixels.router import BRIGHT, Layer, Route
from ledbridge.pixels.stage import ColourStage
from tests.bench import composer_for, stack_of
from tests.properties import given, st

RAMP = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)


class Stage(ColourStage):
    fed = None

    def apply(self, pixels, now, published=None, marks=None):
        if pixels is not self.fed:
            self.fed = pixels
            levels = bytes(pixels) if isinstance(pixels, np.ndarray) else pixels
            self.feed(levels, marks, now if published is None else published)
        self.shine(now)
        return np.frombuffer(self.finish(), np.uint8).reshape(self.recipe.size, -1)


def composed(layers, stage):
    composer = composer_for(stack_of(layers, stage.recipe.size), stage.curves)
    composer.paint(Snapshot())
    return composer


def stage(size=1, channels=3, bits=8, fps=60, white="subtract", **keys):
    settings = ColourSettings.model_validate(keys)
    return Stage(Recipe(settings, size, channels, bits, white, fps), fades_in=False)


def pixels(*rows):
    return np.array(rows, np.uint8)


def test_with_no_settings_the_stage_hands_its_input_back():
    found, levels = stage(256), RAMP.tobytes()
    found.apply(levels, 0)
    assert found.result is levels


def test_gamma_white_balance_and_brightness_are_rounded_once():
    found = stage(256, gamma=[1, 2.2, 3], white_balance=[1, 0.9, 0.5], brightness="70%")
    exact = 255 * (RAMP / 255) ** [1, 2.2, 3] * [1, 0.9, 0.5] * 0.7
    assert np.abs(found.apply(RAMP, 0) - exact).max() <= 0.5 + 1e-6


def test_the_log_curve_keeps_its_ends_and_never_steps_down():
    curve = stage(256, gamma="log").apply(RAMP, 0)[:, 0].tolist()
    assert (curve[0], curve[255], curve) == (0, 255, sorted(curve))
    assert curve[128] < 32


def test_a_change_of_brightness_reaches_a_still_frame():
    found, frame = stage(), pixels([200, 100, 0])
    found.apply(frame, 0)
    found.dim(0.5)
    assert found.apply(frame, 1).tolist() == [[100, 50, 0]]


@pytest.mark.parametrize("fps", [20, 100, 500])
def test_smoothing_depends_on_time_and_lands_exactly(fps):
    found, target = stage(smoothing_ms=1000), pixels([200, 0, 33])
    found.apply(pixels([0, 200, 33]), 0)
    seen = [found.apply(target, tick / fps, published=0).tolist() for tick in range(1, fps + 1)]
    assert seen[fps // 4 - 1] == [[50, 150, 33]]
    assert seen[-1] == target.tolist()
    assert not found.moving


def test_a_25_fps_ramp_moves_at_every_tick_of_100():
    found, seen = stage(smoothing_ms=40), []
    frames = [pixels([20 * number, 0, 0]) for number in range(10)]
    for tick in range(40):
        seen.append(int(found.apply(frames[tick // 4], tick / 100, tick // 4 / 25)[0, 0]))
    assert set(np.diff(seen[4:])) == {5}


def test_a_busy_pixel_does_not_keep_its_neighbour_from_landing():
    found = stage(2, smoothing_ms=100)
    found.apply(pixels([0] * 3, [0] * 3), 0)
    for tick in range(1, 13):
        result = found.apply(pixels([tick] * 3, [255] * 3), tick / 100, tick / 100)
    assert result[1].tolist() == [255] * 3


@pytest.mark.parametrize("bits", [8, 7, 5])
def test_the_mean_of_dithered_frames_is_the_precise_level(bits):
    found = stage(256, bits=bits, gamma=2.2, dither=True)
    steps = np.array([found.apply(RAMP, tick) >> 8 - bits for tick in range(200)])
    precise = (2**bits - 1) * (RAMP / 255) ** 2.2
    assert np.abs(steps.mean(axis=0) - precise * (precise >= 0.25)).max() < 0.006
    assert np.ptp(steps, axis=0).max() == 1
    assert not steps[:, 0].any()


@pytest.mark.parametrize("fps", [10, 23, 60, 200])
def test_no_led_flashes_out_of_the_dark_slower_than_15_hz(fps):
    found = stage(256, fps=fps, gamma=2.2, dither=True)
    reds = np.array([found.apply(RAMP, tick / fps)[:, 0] for tick in range(4 * fps)])
    flashes = np.count_nonzero(reds, axis=0)
    assert flashes[flashes > 0].min() >= 4 * min(fps, 15) - 1
    assert np.abs(reds.mean(axis=0) - 255 * (RAMP[:, 0] / 255) ** 2.2).max() <= 0.5


def test_dithering_leaves_whole_levels_alone_and_then_rests():
    found = stage(256, dither=True)
    assert np.array_equal(found.apply(RAMP, 0), RAMP)
    assert not found.moving


def test_the_current_limit_keeps_hues_and_spares_a_dim_frame():
    found = stage(2, max_milliamps=35)
    assert found.apply(pixels([255, 127, 0], [255, 255, 0]), 0).tolist() == [
        [127, 63, 0],
        [127, 127, 0],
    ]
    assert found.apply(dim := pixels([9, 8, 7], [1, 2, 3]), 1).tolist() == dim.tolist()


def test_the_current_limit_counts_white():
    assert stage(channels=4, max_milliamps=10).apply(pixels([0, 0, 0, 255]), 0)[0, 3] in (126, 127)


def test_dithering_at_the_limit_keeps_the_mean():
    found, frame = stage(50, max_milliamps=100, dither=True), pixels(*[[255, 128, 0]] * 50)
    mean = np.mean([found.apply(frame, tick) for tick in range(400)], axis=0)
    assert np.abs(mean - frame * (100 / 20 * 255 / frame.sum())).max() < 0.05


@given(
    st.lists(st.binary(min_size=24, max_size=24), min_size=1, max_size=4),
    st.integers(1, 400),
    st.booleans(),
    st.sampled_from([3, 4]),
    st.sampled_from([7, 8]),
    st.sampled_from([0, 30]),
)
def test_no_frame_exceeds_the_limit(frames, limit, dither, channels, bits, smoothing):
    keys = {"max_milliamps": limit, "dither": dither, "smoothing_ms": smoothing, "gamma": 1.3}
    found = stage(24 // channels, channels, bits, **keys)
    arrays = [np.frombuffer(each, np.uint8).reshape(-1, channels) for each in frames]
    for tick in range(8 * len(frames)):
        steps = found.apply(arrays[tick // 8], tick / 100) >> 8 - bits
        assert steps.sum() / (2**bits - 1) * 20 <= limit + 1e-6
        assert smoothing or not steps[arrays[tick // 8] == 0].any()


def shown(channels, *rows, **keys):
    """Each row is the one pixel of a canvas of its own, on a strip of `channels`."""
    layers = []
    for index, row in enumerate(rows):
        (canvas := Canvas(1, len(row))).publish(bytes(row))
        route = Route.model_validate({"input": "a", "output": "b", "output_pixels": index})
        layers.append(Layer(route, canvas, len(rows)))
    found = stage(len(rows), channels, **keys)
    composer = composed(layers, found)
    return found.apply(composer.pixels, 0, 0, composer.marks).tolist()


def test_white_is_split_off_after_the_curve_but_a_senders_own_stays_as_sent():
    pastel = [255, 128, 128]
    assert shown(4, pastel, [*pastel, 128], [128], gamma=2.2) == [
        [199, 0, 0, 56],
        [255, 56, 56, 56],
        [0, 0, 0, 56],
    ]
    assert shown(4, pastel, [*pastel, 0]) == [[127, 0, 0, 128], [*pastel, 0]]
    assert shown(4, [255] * 3, white_balance=[1, 0.8, 0.6]) == [[102, 51, 0, 153]]


def test_white_is_folded_into_the_colours_after_the_curve():
    assert shown(3, [128, 0, 255, 128], [128] * 3, gamma=2.2) == [[112, 56, 255], [56] * 3]
    assert shown(3, [0, 0, 0, 255], white_balance=[1, 0.8, 0.6]) == [[255, 204, 153]]
    assert shown(1, [128, 0, 0, 128], gamma=2.2) == [[112]]


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("white", ["subtract", "add"])
@pytest.mark.parametrize("gamma", [1, 2.2])
def test_every_fade_is_continuous_whatever_the_channels_at_its_ends(channels, white, gamma):
    ends = [(), (255,), (255, 255, 255), (255, 40, 90), (255,) * 4, (0, 0, 0, 255), (200, 0, 0, 0)]
    route = Route.model_validate({"input": "a", "output": "b"})
    for before, after in itertools.permutations(ends, 2):
        found, seen = stage(1, channels, white=white, gamma=gamma, smoothing_ms=1000), []
        for start, row in enumerate((before, after)):
            (canvas := Canvas(1, len(row) or 3)).publish(bytes(row))
            composer = composed([Layer(route, canvas, 1)] if row else [], found)
            found.fed = None
            for tick in range(51 if start else 1):
                seen.append(
                    found.apply(composer.pixels, start + tick / 50, start, composer.marks)[0]
                )
        assert np.abs(np.diff(np.array(seen, int), axis=0)).max() <= 25, (before, after)
        if channels == 4 and white == "subtract" and {before, after} == {(), (255, 255, 255)}:
            assert not np.array(seen)[:, :3].any()


@pytest.mark.parametrize(
    ("white", "result"),
    [("subtract", [150, 50, 0, 50]), ("add", [200, 100, 50, 50]), ("none", [200, 100, 50, 0])],
)
def test_white_is_made_as_its_key_says(white, result):
    assert shown(4, [200, 100, 50], white=white) == [result]


def test_rounding_up_never_passes_the_limit():
    """Each level is 2.6, so the light fits in 10.5 mA, and 3 each would be 11.8 mA."""
    found = stage(50, max_milliamps=10.5, brightness=0.26)
    assert found.apply(pixels(*[[10, 0, 0]] * 50), 0).sum() == 100


@pytest.mark.parametrize("keys", [{}, {"dither": True}, {"max_milliamps": 5}], ids=str)
def test_a_solid_look_keeps_a_step_at_a_brightness_that_is_all_but_nothing(keys):
    found = stage(brightness=1e-320, **keys)
    assert found.apply(pixels([255, 0, 0]), 0, marks=bytearray([BRIGHT])).tolist() == [[1, 0, 0]]
