"""The arithmetic, against fastecdsa."""

import ctypes

import pytest
from fastecdsa.curve import brainpoolP320r1
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.pseudonyms import libcrypto
from bronpoort.pseudonyms.curve import GENERATOR, ORDER, PRIME, Point, PointAtInfinity
from bronpoort.pseudonyms.scalars import Scalar

numbers = st.integers(1, ORDER - 1)


def reference(number):
    point = number % ORDER * brainpoolP320r1.G
    return Point(point.x, point.y)


@settings(max_examples=25)
@given(numbers, numbers)
@example(1, 1)
@example(7, ORDER - 1)
@example(ORDER - 1, ORDER - 2)
def test_multiplication(route, number, of_point):
    assert Scalar(number).public == reference(number)
    assert Scalar(number).times(reference(of_point)) == reference(number * of_point)


@settings(max_examples=25)
@given(numbers, numbers)
@example(5, 5)
@example(5, ORDER - 5)
def test_addition(first, second):
    if first + second == ORDER:
        with pytest.raises(PointAtInfinity):
            reference(first) + reference(second)
    else:
        assert reference(first) + reference(second) == reference(first + second)


@pytest.mark.parametrize(
    ("x", "y"), [(0, 0), (GENERATOR.x, GENERATOR.y + 1), (GENERATOR.x + PRIME, GENERATOR.y)]
)
def test_no_point_exists_off_the_curve(x, y):
    with pytest.raises(InputError, match="not on the curve"):
        Point(x, y)


def test_libcrypto_is_never_opened_by_name_and_may_be_absent(monkeypatch):
    opened = []

    def refuse(name):
        opened.append(name)
        raise OSError

    monkeypatch.setattr(ctypes, "CDLL", refuse)
    assert libcrypto.load.__wrapped__() is None
    assert all("_hashlib" in name for name in opened)
