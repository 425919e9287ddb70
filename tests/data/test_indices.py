"""What a sample says of a tail index."""

import math

import numpy as np
import pytest

import lpbound as lb

PARETO = 1 + np.random.default_rng(0).pareto(2, 4000)


def test_the_largest_index_fits_and_the_next_does_not():
    tail = lb.Tail.from_data(PARETO, threshold=2)
    largest = lb.largest_index(tail)
    assert 2 <= largest < 3
    assert lb.largest_index(tail.with_moments(lb.TailIndex(9))) == largest
    allowed, refused = lb.diagnose_index("x > 100", tail, [largest, largest + 0.01])
    assert allowed.upper > 0 and refused.upper is None


def test_the_largest_index_of_two_known_probabilities():
    tail = lb.Tail(1, 1, moments=[lb.Moment("x > 10", 10**-2.5)])
    assert lb.largest_index(tail) == 2.5
    assert lb.largest_index(lb.Tail(1, 1)) == math.inf
    assert lb.largest_index(lb.Tail(1, 1, shape="any", moments=[lb.Moment("x > 10", 1)])) == 0


def test_a_conflict_without_the_index_is_not_blamed_on_it():
    tail = lb.Tail(1, 0.1, moments=[lb.Moment("x > 10", 0.2)])
    for ask in (lb.largest_index, lambda tail: lb.diagnose_index("x > 3", tail, [2])):
        with pytest.raises(lb.InfeasibleError):
            ask(tail)


@pytest.mark.slow
def test_the_bound_falls_as_the_index_rises():
    rows = lb.diagnose_index("max(x - 20, 0)", lb.Tail(1, 1))
    assert (rows[0].index, rows[0].upper) == (1, math.inf)
    assert len(rows) == 7
    for row in rows[1:]:
        assert row.upper == pytest.approx(20 ** (1 - row.index) / (row.index - 1), rel=0.1)
    with pytest.raises(lb.InputError, match="empty"):
        lb.diagnose_index("x", lb.Tail(1, 1), [])


def test_diagnose_gives_hill_and_the_largest_index_on_either_side():
    (row,), (mirrored,) = (
        lb.diagnose(PARETO, thresholds=[2]),
        lb.diagnose(-PARETO, thresholds=[-2], side="lower"),
    )
    assert row.hill == pytest.approx(1 / np.log(PARETO[PARETO > 2] / 2).mean())
    assert row.hill == pytest.approx(2, rel=0.1)
    assert row.hill < row.largest_index
    assert (mirrored.hill, mirrored.largest_index) == (row.hill, row.largest_index)


def test_diagnose_leaves_out_what_has_no_meaning():
    negative, beyond_all = lb.diagnose(PARETO - 3, thresholds=[-1, 1e6])
    assert (negative.hill, negative.largest_index) == (None, None)
    assert (beyond_all.hill, beyond_all.largest_index) == (None, math.inf)
