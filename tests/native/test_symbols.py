"""`symbols` and `reorder`, against plain models."""

import random
import sys

import numpy as np
import pytest

from ledbridge._native import reorder, symbols
from tests.properties import given, st

TABLE_BYTES = 256 * 4
MOST_QUIET = 65_536
TABLE = random.Random(0).randbytes(TABLE_BYTES)


def model_symbols(levels, table, quiet):
    middle = b"".join(table[4 * level : 4 * level + 4] for level in levels)
    return bytes(quiet) + middle + bytes(quiet)


def model_reorder(levels, places):
    return bytes(levels[place] for place in places)


def array_of(data, offset=0):
    """An array that ends with its memory. `bytes` has a spare byte, which hides an overrun."""
    return np.array([*bytes(offset), *data], np.uint8)[offset:]


def places_of(numbers):
    return np.array(numbers, np.uint32)


def some_bytes(sizes):
    return st.builds(lambda seed, size: random.Random(seed).randbytes(size), st.integers(), sizes)


any_levels = st.binary(max_size=40) | some_bytes(st.integers(0, 3001))
holders = st.sampled_from(
    [array_of, lambda data: array_of(data, offset=1), bytes, bytearray, memoryview]
)


@st.composite
def levels_and_places(draw):
    levels = draw(any_levels.filter(len))
    return levels, draw(st.lists(st.integers(0, len(levels) - 1), max_size=70))


@given(any_levels, some_bytes(st.just(TABLE_BYTES)), st.integers(0, 300), holders)
def test_each_level_becomes_its_symbol_between_two_runs_of_zeros(levels, table, quiet, hold):
    assert symbols(hold(levels), hold(table), quiet) == model_symbols(levels, table, quiet)


@pytest.mark.parametrize("levels", [b"", bytes(range(256))], ids=["no level", "every level"])
@pytest.mark.parametrize("quiet", [0, 1, MOST_QUIET])
def test_the_ends_of_each_range_have_their_symbols(levels, quiet):
    assert symbols(array_of(levels), array_of(TABLE), quiet) == model_symbols(levels, TABLE, quiet)


@given(any_levels, st.sampled_from([0, 256, 1020, 1023, 1025, 1028]) | st.integers(0, 1023))
def test_a_table_of_a_wrong_size_is_refused(levels, size):
    with pytest.raises(ValueError, match="wrong size"):
        symbols(levels, array_of(bytes(size)), 0)


@pytest.mark.parametrize("quiet", [-1, MOST_QUIET + 1, sys.maxsize, -sys.maxsize - 1, 1 << 70])
def test_a_quiet_run_that_is_out_of_range_is_refused(quiet):
    with pytest.raises(OverflowError if quiet > sys.maxsize else ValueError):
        symbols(b"abc", TABLE, quiet)


@given(levels_and_places(), holders)
def test_each_byte_is_the_level_at_its_place(case, hold):
    levels, places = case
    assert reorder(hold(levels), places_of(places)) == model_reorder(levels, places)


def test_no_levels_have_only_the_empty_order():
    assert reorder(b"", b"") == b""
    with pytest.raises(ValueError, match="beyond"):
        reorder(b"", places_of([0]))


@given(levels_and_places(), st.data())
def test_one_place_beyond_the_levels_is_refused_wherever_it_stands(case, data):
    levels, places = case
    beyond = data.draw(st.sampled_from([len(levels), len(levels) + 1, 1 << 31, (1 << 32) - 1]))
    places.insert(data.draw(st.integers(0, len(places))), beyond)
    with pytest.raises(ValueError, match="beyond"):
        reorder(array_of(levels), places_of(places))


@given(st.integers(0, 20), st.integers(1, 3))
def test_places_that_end_in_part_of_one_are_refused(count, spare):
    with pytest.raises(ValueError, match="whole items"):
        reorder(b"a", array_of(bytes(4 * count + spare)))


@given(st.integers(1, 20), st.integers(1, 3))
def test_misaligned_places_are_refused(count, offset):
    with pytest.raises(ValueError, match="whole items"):
        reorder(b"a", array_of(bytes(4 * count), offset))


def test_rows_of_pixels_are_read_as_their_bytes():
    pixels = array_of(range(15)).reshape(5, 3)
    assert symbols(pixels, TABLE, 2) == model_symbols(range(15), TABLE, 2)
    assert reorder(pixels, places_of([[14, 0], [3, 3]])) == bytes([14, 0, 3, 3])


# These are a right call of each function, and every place in them at which a buffer stands.
RIGHT = {symbols: (bytes(8), TABLE, 1), reorder: (bytes(8), bytes(16))}
BUFFERS = [(symbols, 0), (symbols, 1), (reorder, 0), (reorder, 1)]


def call_with(function, position, argument):
    arguments = list(RIGHT[function])
    arguments[position] = argument
    return function(*arguments)


@pytest.mark.parametrize(("function", "position"), BUFFERS)
@pytest.mark.parametrize(
    "scattered",
    [
        lambda size: np.zeros(2 * size, np.uint8)[::2],
        lambda size: np.zeros(size, np.uint8)[::-1],
        lambda size: np.zeros((2, size // 2), np.uint8).T,
        lambda size: np.broadcast_to(np.uint8(0), size),
        lambda size: memoryview(bytes(2 * size))[::2],
    ],
    ids=["strided", "reversed", "transposed", "broadcast", "a strided memoryview"],
)
def test_a_buffer_that_is_not_contiguous_is_refused(function, position, scattered):
    with pytest.raises((ValueError, BufferError), match="contiguous"):
        call_with(function, position, scattered(len(RIGHT[function][position])))


@pytest.mark.parametrize(("function", "position"), BUFFERS)
@pytest.mark.parametrize("wrong", [None, "text", 3, 1.5, [0, 0, 0, 0]], ids=repr)
def test_what_is_not_a_buffer_is_refused(function, position, wrong):
    with pytest.raises(TypeError):
        call_with(function, position, wrong)


@pytest.mark.parametrize("wrong", [None, "1", b"1", 1.0, float("nan"), float("inf")], ids=repr)
def test_a_quiet_run_that_is_not_an_integer_is_refused(wrong):
    with pytest.raises(TypeError):
        symbols(b"abc", TABLE, wrong)


@pytest.mark.parametrize("function", RIGHT)
def test_a_wrong_count_of_arguments_is_refused(function):
    right = RIGHT[function]
    for count in range(len(right)):
        with pytest.raises(TypeError, match="too few"):
            function(*right[:count])
    with pytest.raises(TypeError, match="too many"):
        function(*right, 0)
    with pytest.raises(TypeError, match="keyword"):
        function(*right[1:], levels=right[0])


@pytest.mark.parametrize("function", RIGHT)
def test_a_call_lets_go_of_its_buffers_whether_or_not_it_is_refused(function):
    levels = bytearray(8)
    references = sys.getrefcount(levels)
    call_with(function, 0, levels)
    with pytest.raises(ValueError):
        function(levels, b"odd", *RIGHT[function][2:])
    assert sys.getrefcount(levels) == references
