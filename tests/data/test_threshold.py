from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from tests.data.recorded import draw, noted

LAW = stats.pareto(1.5)
SAMPLE = draw(LAW, 2000)
USUAL = lb.Tail.from_data(SAMPLE)
MEDIAN = np.sort(SAMPLE)[1000]


@pytest.mark.parametrize(
    ("payoff", "start"),
    [
        ("min(max(x - 2, 0), 3)", 2),
        ("x >= 7/3", Fraction(7, 3)),
        ("sqrt(max(x - 2.5, 0))", 2.5),
        (lb.interval(2, 3), 2),
        (lambda x: max(x - 3, 0), 3),
    ],
)
@pytest.mark.parametrize("side", ["upper", "lower"])
def test_the_threshold_moves_to_where_the_payoff_starts(payoff, start, side):
    sign = 1 if side == "upper" else -1
    payoff = lb.expression(payoff) if isinstance(payoff, str) else payoff
    payoff = payoff if isinstance(payoff, lb.Payoff) else lb.function(payoff)
    payoff = payoff if side == "upper" else payoff.mirrored()
    tail = lb.Tail.from_data(sign * SAMPLE, side=side, payoffs=payoff)
    assert tail == lb.Tail.from_data(sign * SAMPLE, sign * start, side=side)
    assert tail.source.body(payoff, tail) == 0
    assert (noted(tail, "needs it that far in"), noted(tail, "cannot confirm")) == (True, True)
    assert not noted(tail, "could not move")


def test_a_formula_with_no_known_break_is_covered_in_full():
    payoff = "max(log(abs(x) + 1) * (x > 0) - 1.2, 0)"
    start = np.exp(1.2) - 1
    assert start - 0.05 < lb.Tail.from_data(SAMPLE, payoffs=[payoff]).threshold <= start


def test_the_most_demanding_question_decides():
    tail = lb.Tail.from_data(SAMPLE, payoffs=["x > 3", "x > 2", "x > 50"], levels=[0.9, 0.999])
    assert tail.threshold == 2
    assert lb.lower_bound("x > 2", tail).value <= LAW.sf(2) <= lb.upper_bound("x > 2", tail).value


def test_a_question_within_the_tail_moves_nothing():
    tail = lb.Tail.from_data(SAMPLE, payoffs=["x > 50", "0"], levels=[0.99])
    assert (tail, tail.source.notes) == (USUAL, USUAL.source.notes)


def test_a_given_threshold_stays():
    assert lb.Tail.from_data(SAMPLE, 6, payoffs="x > 2", levels=0.8).threshold == 6


@pytest.mark.parametrize(("method", "side"), [("exact", "upper"), ("exact", "lower"), ("kde", "lower")])
def test_the_inner_end_of_a_quantile_becomes_finite(method, side):
    sign, inner = (1, "lower") if side == "upper" else (-1, "upper")
    sample, options = sign * SAMPLE[:400], {"method": method, "side": side}
    before = lb.quantile_bounds(0.9, lb.Tail.from_data(sample, **options))
    after = lb.quantile_bounds(0.9, lb.Tail.from_data(sample, levels=0.9, **options))
    assert sign * getattr(before, inner) == -np.inf
    assert 1 < sign * getattr(after, inner) <= LAW.ppf(0.9)


@pytest.mark.parametrize(
    ("question", "loss"),
    [({"payoffs": "x"}, "leave out a part of the payoff x"), ({"levels": 0.4}, "40% quantile may lie short")],
)
def test_the_threshold_stops_at_the_median(question, loss):
    tail = lb.Tail.from_data(SAMPLE, **question)
    assert tail.threshold == MEDIAN
    assert (noted(tail, "never passes the sample's median"), noted(tail, loss)) == (True, True)


@pytest.mark.parametrize("method", ["exact", "kde"])
def test_the_threshold_stops_at_a_second_mode(method):
    rng = np.random.default_rng(0)
    sample = rng.permutation(np.concatenate([rng.random(300), 3 + rng.exponential(size=200)]))
    tail = lb.Tail.from_data(sample, method=method, payoffs="x > 1")
    assert 2.9 < tail.threshold < np.quantile(sample, 0.8)
    assert noted(tail, "speaks against the shape from 1 on")
    assert lb.Tail.from_data(sample, shape="any", payoffs="x > 1").threshold == 1


def test_a_concave_shoulder_that_the_limits_miss_is_avoided():
    law = stats.norm()
    sample = draw(law, 200_000)
    assert lb.Tail.from_data(sample, 0.1).threshold == 0.1
    assert law.ppf(0.58) < lb.Tail.from_data(sample, payoffs="x > 0.1").threshold < 1


def test_a_threshold_that_had_to_move_out_says_what_is_lost():
    sample = np.concatenate([np.linspace(0, 1, 9000), np.linspace(1, 5, 800), np.linspace(9, 9.1, 200)])
    with pytest.warns(lb.LpboundWarning, match="was moved") as caught:
        tail = lb.Tail.from_data(sample, payoffs="x > 2")
    assert tail.threshold >= 9
    assert noted(tail, "leave out a part")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("question", "message"),
    [({"levels": 95}, "levels"), ({"levels": "0.9"}, "levels"), ({"payoffs": [3]}, "payoffs")],
)
def test_a_bad_question(question, message):
    with pytest.raises(lb.InputError, match=message):
        lb.Tail.from_data(SAMPLE, **question)
