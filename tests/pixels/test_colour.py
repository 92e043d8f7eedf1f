import itertools

import numpy as np
import pytest

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.colour import ColourSettings, Recipe
from ledbridge.pixels.composer import Composer, Snapshot
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.stack import Stack
from ledbridge.pixels.stage import ColourStage, find_light, find_results
from tests.properties import given, st

RAMP = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)


class Stage(ColourStage):
    def apply(self, pixels, now, published=None, from_rgb=None):
        apply_all([self], [pixels], now, published, from_rgb)
        return self.result


def apply_all(stages, frames, now, published=None, from_rgb=None):
    for each, pixels in zip(stages, frames, strict=True):
        if pixels is not each.light.pixels:
            each.feed(pixels, from_rgb, now if published is None else published)
    find_light(stages, now)
    find_results(stages)


def stage(size=1, channels=3, bits=8, fps=60, white="subtract", **keys):
    settings = ColourSettings.model_validate(keys)
    recipe = Recipe(settings, settings.brightness, size, channels, bits, white, fps)
    return Stage(recipe, fades_in=False)


def pixels(*rows):
    return np.array(rows, np.uint8)


def test_with_no_settings_the_stage_hands_its_input_back():
    assert stage(256).apply(RAMP, 0) is RAMP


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
    found.follow(found.recipe._replace(brightness=0.5))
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
    composer = Composer(Stack(layers, len(rows)), channels)
    found = stage(len(rows), channels, **keys)
    return found.apply(composer.compose(Snapshot()), 0, 0, composer.from_rgb).tolist()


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
            composer = Composer(Stack([Layer(route, canvas, 1)] if row else [], 1), channels)
            composed = composer.compose(Snapshot())
            for tick in range(51 if start else 1):
                seen.append(found.apply(composed, start + tick / 50, start, composer.from_rgb)[0])
        assert np.abs(np.diff(np.array(seen, int), axis=0)).max() <= 25, (before, after)
        if channels == 4 and white == "subtract" and {before, after} == {(), (255, 255, 255)}:
            assert not np.array(seen)[:, :3].any()


@given(st.randoms(use_true_random=True), st.integers(2, 6))
def test_a_strip_gets_the_same_levels_in_a_batch_as_alone(chance, count):
    choices = {
        "size": [1, 7, 30],
        "channels": [3, 3, 4],
        "bits": [8, 8, 7],
        "gamma": [2.2, 2.2, [1, 2, 3]],
        "brightness": [1, 0.4],
        "white_balance": [[1, 1, 1], [1, 0.9, 0.7]],
        "smoothing_ms": [0, 30, 70],
        "dither": [False, True],
        "max_milliamps": [100, 1e6],
    }
    keys = [{key: chance.choice(each) for key, each in choices.items()} for _ in range(count)]
    together, alone = ([stage(**each) for each in keys] for _ in range(2))
    frames = [each.result for each in alone]
    for tick in range(12):
        for index in chance.sample(range(count), 2):
            levels = np.frombuffer(chance.randbytes(frames[index].size), np.uint8)
            frames[index] = levels.reshape(frames[index].shape)
        due = sorted(chance.sample(range(count), chance.randint(1, count)))
        apply_all([together[each] for each in due], [frames[each] for each in due], tick / 60)
        for each in due:
            assert np.array_equal(alone[each].apply(frames[each], tick / 60), together[each].result)
