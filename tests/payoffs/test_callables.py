"""What a callable means, and the jumps that a stand-in for x finds in it."""

import bisect
import math
import pickle

import numpy as np
import pytest

import lpbound as lb
from lpbound.base import limits
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.properties import is_nonzero_outside
from lpbound.core.payoffs.tracing import followable, trace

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


def test_a_callable_is_not_called_to_see_if_it_is_nonzero_outside_the_tail():
    assert is_nonzero_outside(lb.function(staircase), 2.0, 1) is None


def test_an_endless_loop_on_the_stand_in_is_cut_off():
    assert lb.function(doubled_until_large)(0.3) == 1.2


@pytest.mark.parametrize(
    "f",
    [
        lambda x: +x % 3 + x // 2,
        lambda x: np.logaddexp(0, x) + np.hypot(x, 2),
        lambda x: np.arctan(x) + math.erf(x) + math.fabs(-x),
        lambda x: np.maximum(np.array([1.0, 2.0]), x).sum() + np.ones_like(x),
        lambda x: np.clip(3.0, 1.0, x) if x else 0.0,
    ],
)
def test_a_trace_computes_what_the_callable_does(f):
    path = trace(followable(f), 4.5)
    assert evaluate(path.steps, 4.5)[path.result] == pytest.approx(f(4.5))


@pytest.mark.parametrize("f", [int, round, float])
def test_a_trace_has_no_result_once_a_plain_number_is_made(f):
    assert trace(f, 4.5).result is None


@pytest.mark.parametrize("x", [X, 1.0])
def test_an_error_of_lpbound_passes_through_a_callable(x):
    with pytest.raises(lb.InputError, match=r"^The formula is empty"):
        lb.function(lambda _: lb.expression(""))(x)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"f": 3}, "callable"),
        ({"f": abs, "bounds": (0, 1), "limit": 2}, "outside bounds"),
        ({"f": abs, "breakpoints": range(limits.PIECES + 1)}, "the limit is"),
    ],
)
def test_a_bad_argument_of_function_is_named(arguments, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.function(**arguments)
