import math
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest

import lpbound as lb

TAILS = {"any": lb.Tail(0, 1, shape="any"), "convex": lb.Tail(0, 1, 1, -1)}
KINDS = {
    "cap": lambda c: (lambda m: [m[0] <= c], (None, c)),
    "floor": lambda c: (lambda m: [-2 * m <= -2 * c], (c, None)),
    "equality": lambda c: (lambda m: [m[0] == c], c),
}


@pytest.mark.parametrize("shape", TAILS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("function", "limit"), [("x > 4", 1e-12), ("x > 4", 1e-8), ("x", 0.7), ("x", 1e9)])
def test_one_moment_agrees_with_the_same_moment(shape, kind, function, limit):
    constraints, value = KINDS[kind](limit)
    joint = lb.upper_bound("x > 5", TAILS[shape].with_moments(lb.Joint([function], constraints)))
    plain = lb.upper_bound("x > 5", TAILS[shape].with_moments(lb.Moment(function, value)))
    assert joint.converged
    assert joint.value >= plain.witness
    assert joint.value == pytest.approx(plain.value, rel=1e-8, abs=0)


@pytest.mark.parametrize("limit", [1e-12, 1e-8, 1e9])
def test_the_extent_of_a_sum_is_right_at_any_scale(limit):
    joint = lb.Joint(["x", "x^2"], lambda m: [m[0] + m[1] <= limit])
    most = joint.support([Fraction(1), Fraction(0)], [(0.0, float("inf"))] * 2)
    assert limit <= most <= limit * (1 + 1e-8)


@pytest.mark.parametrize("limit", [1e-12, 0.3, 1e9])
@pytest.mark.parametrize(
    "between_half_and_one",
    [
        lambda m, c: [cp.abs(m[0] - 0.75 * c) <= 0.25 * c],
        lambda m, c: [cp.square(m) <= c * c, cp.inv_pos(m) <= 2 / c],
        lambda m, c: [cp.log(m[0]) >= math.log(c / 2), cp.norm(m) <= c],
    ],
)
def test_a_curved_constraint_on_one_moment_is_an_interval(limit, between_half_and_one):
    joint = lb.Joint(["x"], lambda m: between_half_and_one(m, limit))
    assert -joint.support([Fraction(-1)], joint.limits) == pytest.approx(limit / 2, rel=1e-14, abs=0)
    bound = lb.upper_bound("x", TAILS["any"].with_moments(joint))
    assert bound.converged
    assert bound.value == pytest.approx(limit, rel=1e-9, abs=0)


def test_zero_does_not_meet_a_tiny_floor():
    joint = lb.Joint(["x > 4"], lambda m: [m[0] >= 1e-12])
    assert not joint.contains([(Fraction(0), Fraction(0))])
    assert joint.contains([(Fraction(1e-12), Fraction(1))])


def test_limits_that_cross():
    joint = lb.Joint(["x > 4"], lambda m: [m[0] <= 1e-12, m[0] >= 2e-12])
    with pytest.raises(lb.InfeasibleError):
        lb.upper_bound("x > 5", TAILS["any"].with_moments(joint))


def test_a_conflict_that_the_box_around_an_ellipsoid_hides_is_proved():
    """P(X > 2) cannot exceed P(X > 1). Only the first phase in floats can show that of a coupling."""
    crossed = lb.Ellipsoid(["x > 1", "x > 2"], [0.3, 0.4], [[0.01, 0.0099], [0.0099, 0.01]], radius=1.2)
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x > 1.5", TAILS["any"].with_moments(crossed))
    assert caught.value.conflict == ("ellipsoid",)
    assert caught.value.certificate.verify()


class OnlyAnArray:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values, dtype=dtype)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("vector", "matrix"),
    [
        (pd.Series, pd.DataFrame),
        (lambda s: s.astype("Float64"), lambda frame: frame.astype("Float64")),
        (np.array, lambda frame: pd.DataFrame(frame.to_numpy())),
        (np.array, np.matrix),
        (lambda s: pl.Series(s.to_numpy()), lambda frame: pl.DataFrame(frame.to_numpy())),
        (OnlyAnArray, OnlyAnArray),
    ],
)
def test_an_ellipsoid_takes_any_array_like(vector, matrix):
    frame = pd.DataFrame({"x": [1.0, 2.0, 4.0], "x^2": [1.0, 4.0, 16.0]})
    plain = lb.Ellipsoid(["x", "x^2"], frame.mean().tolist(), frame.cov().to_numpy().tolist(), radius=1)
    assert lb.Ellipsoid(frame.columns, vector(frame.mean()), matrix(frame.cov()), radius=1) == plain


def test_the_column_names_of_a_data_frame_are_not_taken_for_a_center():
    with pytest.raises(lb.InputError, match="center"):
        lb.Ellipsoid(["x", "x^2"], pd.DataFrame([[5.0, 30.0]]), np.eye(2), radius=1)
