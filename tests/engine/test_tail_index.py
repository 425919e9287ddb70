"""How results and errors speak of a tail index."""

import pytest

import lpbound as lb
from lpbound.core.engine.no_bound import refute
from lpbound.core.engine.options import options_of

PARETO = lb.Tail(1, 1, moments=[lb.TailIndex(1.4)])


def test_a_contradicted_index_is_refused_with_the_largest_allowed():
    tail = lb.Tail(1, 1, moments=[lb.Moment("x > 10", 10**-2.5), lb.TailIndex(3)])
    with pytest.raises(lb.InfeasibleError, match=r"largest index that they allow is 2\.5\.") as caught:
        lb.upper_bound("x > 50", tail)
    assert "tail index" in caught.value.conflict
    assert caught.value.certificate.verify()


@pytest.mark.parametrize("index", [100, 10_000])
def test_an_index_that_is_far_too_large_is_refuted(index):
    tail = lb.Tail(1, 1, moments=[lb.Moment("x > 10", 0.01), lb.TailIndex(index)])
    assert refute(tail, options_of(tail)).verify()


def test_a_moment_that_the_index_keeps_finite_is_not_called_infinite():
    with pytest.raises(lb.UnboundedError, match="may keep it finite") as caught:
        lb.upper_bound("x^5", lb.Tail(1, 1, shape="any", moments=[lb.TailIndex(6)]))
    assert not caught.value.shown


def test_the_shortfall_is_near_a_pareto_tails_and_states_the_index():
    true = 0.005 ** (-1 / 1.4) * 1.4 / 0.4
    found = lb.shortfall_bound(0.995, PARETO)
    assert true <= found.value <= 1.02 * true
    assert "No sample can confirm" in found.notes[0]
    assert "No sample can confirm" in lb.upper_bound("x > 3", PARETO)._repr_html_()


def test_of_two_indices_the_larger_counts():
    found = lb.upper_bound("x > 50", PARETO.with_moments(lb.TailIndex(2)))
    assert 50**-2 <= found.value <= 1.1 * 50**-2


def test_an_infinite_end_from_a_sample_explains_itself():
    tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
    assert "The highest level" in lb.quantile_bounds(0.9999, tail).notes[0]
    assert "--tail-index" in lb.shortfall_bound(0.99, tail).notes[0]
