"""What a callable means, and the jumps that a stand-in for x finds in it."""

import bisect
import math
import pickle

import numpy as np
import pytest

import lpbound as lb

X = np.linspace(0.05, 6.05, 61)


def staircase(x):
    if x < 1:
        return 0.0
    if x < 2:
        return 1.0 if 3 * x > 4.5 else 0.5
    return 2.0 if x > 5 else 3.0


def doubled_until_large(x):
    while x < 1:
        x = 2 * x
    return x


@pytest.mark.parametrize(
    "f",
    [
        lambda x: (x > 1) + (x > 2) + (x > 3),
        np.vectorize(lambda x: 0 if x < 1 else math.exp(1 - x)),
        lambda x: x * np.all([x > 1, x < 2]),
        lambda x: x * np.any([x < 1, x > 2]),
        lambda x: x - np.mean(x),
        lambda x: x / np.max([x, x * x]),
        staircase,
    ],
)
def test_a_callable_means_what_it_returns_for_one_float(f):
    assert lb.function(f)(X).tolist() == [float(f(x)) for x in X.tolist()]


def test_callables_that_need_numpy_still_work():
    def masked(x):
        y = np.zeros(len(x))
        y[x > 1] = x[x > 1]
        return y

    assert lb.function(lambda x: x.clip(1, 2))(X).tolist() == X.clip(1, 2).tolist()
    assert lb.function(masked)(X).tolist() == (X * (X > 1)).tolist()
    assert lb.function(masked)(3) == 3
    assert lb.function(lambda x: 1 / x)(0) == math.inf
    assert math.isnan(lb.function(lambda x: x**0.5)(-1))


def test_an_array_call_that_agrees_is_used():
    sizes = []

    def f(x):
        sizes.append(np.size(x))
        return np.exp(-x)

    lb.function(f)(np.linspace(0, 1, 10_000))
    assert max(sizes) == 10_000
    assert len(sizes) < 200


@pytest.mark.parametrize(
    ("f", "jumps"),
    [
        (lambda x: 100 < x < 100.1, (100, 100.1)),
        (lambda x: 2 * x + 1 > 7, (3,)),
        (staircase, (1, 1.5, 2, 5)),
        (lambda x: min(max(x - 2, 0), 5), (2, 7)),
        (lambda x: abs(x - 100) < 0.5, (99.5, 100, 100.5)),
        (lambda x: np.where((x > 3) & (x < 4), x, 0), (3, 4)),
        (lambda x: np.maximum(x - 3, 0) - np.maximum(x - 5, 0), (3, 5)),
        (lambda x: np.clip(x / 2, 1, 2), (2, 4)),
        (lambda x: np.interp(x, [1, 2, 4], [0, 1, 0]), (1, 2, 4)),
        (lambda x: (x > np.array([-1.0, 8.0])).sum(), (-1, 8)),
        (lambda x: bisect.bisect([1, 2, 3, 4, 5], x), (1, 2, 3, 4, 5)),
        (np.vectorize(lambda x: 0 if x < 1 else math.exp(1 - x)), (1,)),
        (lambda x: math.exp(-x), ()),
    ],
)
def test_jumps_are_found(f, jumps):
    payoff = lb.function(f)
    assert payoff.breakpoints == jumps
    assert payoff.mirrored().breakpoints == tuple(-jump for jump in reversed(jumps))


def test_found_jumps_join_the_declared_ones_and_survive_pickling():
    payoff = lb.function(staircase, breakpoints=[9])
    assert payoff(3) == 3
    assert (payoff.breaks, payoff.breakpoints) == ((9,), (1, 1.5, 2, 5, 9))
    assert pickle.loads(pickle.dumps(payoff)) == payoff


def test_an_endless_loop_on_the_stand_in_is_cut_off():
    assert lb.function(doubled_until_large)(0.3) == 1.2
