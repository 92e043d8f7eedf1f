"""A picture's samples and the means of its zones, each against a plain model."""

import math

import numpy as np
import pytest

from ledbridge import _native
from tests.properties import given, st

SIDES = st.integers(1, 23)
SEEDS = st.integers(0, 2**32)
COUNTS = st.lists(st.integers(1, 20) | st.integers(1, 700), max_size=9)
MATRICES = st.sampled_from([(409, 100, 208, 516), (430, 48, 167, 548)])


def noise(seed, count):
    """An array ends where its memory does, so a sanitizer sees a read of one byte too many."""
    return np.random.default_rng(seed).integers(0, 256, count, np.uint8)


def places_in(seed, width, height):
    some = np.random.default_rng(seed).integers(0, (width, height), (seed % 40, 2))
    return np.array([*some, (0, 0), (width - 1, height - 1)], np.uint16)


def in_rows(pixels):
    return bytes(pixel[channel] for channel in range(3) for pixel in pixels)


def packed_model(width, step, brightest, data, places):
    size = 2 if brightest > 255 else 1

    def level(x, y, channel):
        at = (y * width + x) * step + channel * size
        whole = int.from_bytes(data[at : at + size])
        if brightest == 65535:
            return whole >> 8
        return min((whole * 255 + brightest // 2) // brightest, 255)

    return in_rows([[level(x, y, channel) for channel in range(3)] for x, y in places])


def nv12_model(luma_stride, chroma_stride, pairs, rows, luma, chroma, places, matrix):
    red_v, green_u, green_v, blue_u = matrix

    def pixel(x, y):
        at = min(y // 2, rows - 1) * chroma_stride + 2 * min(x // 2, pairs - 1)
        u, v = chroma[at] - 128, chroma[at + 1] - 128
        grey = (luma[y * luma_stride + x] - 16) * 298 + 128
        shifts = red_v * v, -green_u * u - green_v * v, blue_u * u
        return [min(max((grey + shift) // 256, 0), 255) for shift in shifts]

    return in_rows([pixel(x, y) for x, y in places])


def means_model(values, counts):
    """The order in which numpy adds is part of the model, as it decides the last bit."""
    return np.add.reduceat(values.reshape(3, -1), np.cumsum(counts) - counts, 1) / counts


@given(SIDES, SIDES, st.sampled_from([1, 255, 256, 65535]) | st.integers(1, 65535), SEEDS)
def test_packed_samples_are_the_scaled_levels_at_their_places(width, height, brightest, seed):
    step = (6 if brightest > 255 else 3) + seed % 2
    data, places = noise(seed, width * height * step), places_in(seed, width, height)
    found = _native.sample_packed(width, height, step, brightest, data, places)
    assert found == packed_model(width, step, brightest, bytes(data), places.tolist())
    with pytest.raises(ValueError, match="cut short"):
        _native.sample_packed(width, height, step, brightest, data[:-1], places)


@given(SIDES, SIDES, st.integers(0, 5), SEEDS)
def test_a_plane_gives_the_bytes_at_its_places(width, height, padding, seed):
    stride = width + padding
    plane, places = noise(seed, height * stride - padding), places_in(seed, width, height)
    found = _native.sample_plane(width, height, stride, plane, places)
    assert found == bytes(plane[y * stride + x] for x, y in places.tolist())
    with pytest.raises(ValueError, match="cut short"):
        _native.sample_plane(width, height, stride, plane[:-1], places)


@given(SIDES, SIDES, SIDES, SIDES, st.integers(0, 5), MATRICES, SEEDS)
def test_nv12_samples_follow_the_matrix(width, height, pairs, rows, padding, matrix, seed):
    sizes = width + padding, 2 * pairs + padding, pairs, rows
    luma = noise(seed, height * sizes[0] - padding)
    chroma = noise(seed + 1, rows * sizes[1] - padding)
    places = places_in(seed, width, height)
    found = _native.sample_nv12(width, height, *sizes, luma, chroma, places, *matrix)
    assert found == nv12_model(*sizes, bytes(luma), bytes(chroma), places.tolist(), matrix)
    for planes in ((luma[:-1], chroma), (luma, chroma[:-1])):
        with pytest.raises(ValueError, match="cut short"):
            _native.sample_nv12(width, height, *sizes, *planes, places, *matrix)


def samplers(width, height):
    data = noise(0, 3 * 23 * 23)
    return [
        lambda places: _native.sample_packed(width, height, 3, 255, data, places),
        lambda places: _native.sample_plane(width, height, 23, data, places),
        lambda places: _native.sample_nv12(
            width, height, 23, 23, 1, 1, data, data, places, 1, 1, 1, 1
        ),
    ]


@given(SIDES, SIDES, st.integers(0, 1), st.sampled_from([0, 1, 65000]), SEEDS)
def test_a_place_outside_the_picture_is_refused(width, height, axis, beyond, seed):
    places = places_in(seed, width, height)
    places[seed % len(places), axis] = (width, height)[axis] + beyond
    for sample in samplers(width, height):
        with pytest.raises(ValueError, match="outside the picture"):
            sample(places)


def test_places_come_whole_and_none_give_no_samples():
    for sample in samplers(2, 2):
        assert sample(b"") == b""
        with pytest.raises(ValueError, match="whole items"):
            sample(np.zeros(3, np.uint16))


@pytest.mark.parametrize("wrong", [0, -1, 2**31, 2**70, math.nan, math.inf])
def test_a_size_that_no_picture_has_is_refused(wrong):
    data, places = noise(0, 64), np.zeros(2, np.uint16)
    for function, sizes, rest in (
        (_native.sample_packed, [2, 2, 3, 255], [data, places]),
        (_native.sample_plane, [2, 2, 2], [data, places]),
        (_native.sample_nv12, [2, 2, 2, 2, 1, 1], [data, data, places, 1, 1, 1, 1]),
    ):
        assert function(*sizes, *rest)
        for at in range(len(sizes)):
            with pytest.raises((ValueError, TypeError, OverflowError)):
                function(*sizes[:at], wrong, *sizes[at + 1 :], *rest)


@pytest.mark.parametrize(("step", "brightest"), [(2, 255), (5, 256)])
def test_a_pixel_that_is_too_small_for_its_levels_is_refused(step, brightest):
    with pytest.raises(ValueError, match="too small"):
        _native.sample_packed(1, 1, step, brightest, noise(0, step), np.zeros(2, np.uint16))


@given(COUNTS, SEEDS)
def test_a_zone_has_the_mean_of_its_levels_rounded_down(counts, seed):
    samples = noise(seed, 3 * sum(counts))
    expected = means_model(samples.astype(int), np.array(counts, int)).T.astype(np.uint8)
    assert _native.mean_levels(samples, np.array(counts, np.uint32)) == expected.tobytes()


@given(COUNTS, SEEDS)
def test_a_zone_has_the_mean_of_its_light_to_the_last_bit(counts, seed):
    samples, table = noise(seed, 3 * sum(counts)), np.random.default_rng(seed).random(256) ** 3
    expected = means_model(table[samples], np.array(counts, int))
    assert _native.mean_light(samples, np.array(counts, np.uint32), table) == expected.tobytes()


@pytest.mark.parametrize(
    ("levels", "counts"),
    [(11, [4]), (13, [4]), (12, [3]), (12, [4, 1]), (12, [4, 0]), (12, [2**32 - 1, 5]), (3, [])],
)
def test_counts_that_do_not_fit_the_samples_are_refused(levels, counts):
    arguments = noise(0, levels), np.array(counts, np.uint32)
    with pytest.raises(ValueError, match="do not fit"):
        _native.mean_levels(*arguments)
    with pytest.raises(ValueError, match="do not fit"):
        _native.mean_light(*arguments, np.zeros(256))


@pytest.mark.parametrize("end", [[], [0, 0], [math.nan], [math.inf], [-math.inf]])
def test_a_table_needs_a_finite_number_for_each_level(end):
    with pytest.raises(ValueError, match=r"wrong size|not finite"):
        _native.mean_light(bytes(3), np.ones(1, np.uint32), np.array([0.0] * 255 + end))
