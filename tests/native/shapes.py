"""What the tests of the loops draw: odd sizes, and numbers that are not finite."""

import math
from array import array

import pytest

from tests.properties import st

WILD = st.sampled_from([math.nan, math.inf, -math.inf, -1.0, 1e300, -1e300, 1e-320])
NOT_FINITE = st.sampled_from([math.nan, math.inf, -math.inf])


def doubles(values):
    return array("d", values)


def lists(each, count):
    return st.lists(each, min_size=count, max_size=count)


def binary(count):
    return st.binary(min_size=count, max_size=count)


def whole_or_fine(count):
    return binary(count) | lists(st.floats(0, 255) | WILD, count).map(doubles)


def alike(found, expected):
    return list(found) == pytest.approx(list(expected), rel=0, abs=0, nan_ok=True)


def refuses_each_change(data, loop, arguments, sized=(), numbers=()):
    """It refuses any of the `sized` buffers with an item more, a number that is not finite, and
    too few or too many arguments."""
    for place in sized:
        longer = list(arguments)
        longer[place] = arguments[place] + type(arguments[place][:0])(*_one_item(arguments[place]))
        with pytest.raises(ValueError):
            loop(*longer)
    for place in numbers:
        with pytest.raises(ValueError, match="not finite"):
            loop(*arguments[:place], data.draw(NOT_FINITE), *arguments[place + 1 :])
    for wrong in (arguments[:-1], [*arguments, 0], ["text", *arguments[1:]]):
        with pytest.raises(TypeError):
            loop(*wrong)


def _one_item(buffer):
    return (buffer.typecode, [0]) if isinstance(buffer, array) else (1,)
