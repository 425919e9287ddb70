"""How results and errors speak of a tail index."""

import math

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


@pytest.mark.parametrize("shape", ["any", "decreasing", "convex", 5])
@pytest.mark.parametrize(
    ("index", "point"), [(2, 2.001), (2, 37.3), (2, 1e5), (0.5, 1e40), (3.5, 1e12), (10, 300)]
)
def test_the_ladder_follows_a_probability_to_any_distance(shape, index, point):
    tail = lb.Tail(2, 0.1, shape=shape, moments=[lb.TailIndex(index)])
    bound = lb.upper_bound(lb.exceedance(point), tail)
    assert bound.converged and bound.tail == tail
    assert 1 <= bound.value / (0.1 * (point / 2) ** -index) < 1.0001


def test_the_ladder_follows_a_layer_and_a_lower_tail():
    upper = lb.Tail(2, 0.1, shape="decreasing", moments=[lb.TailIndex(2)])
    assert 1 <= lb.upper_bound(lb.layer(1e5, 4e5), upper).value / 3.2e-6 < 1.02
    lower = lb.Tail(-2, 0.1, shape="decreasing", side="lower", moments=[lb.TailIndex(2)])
    assert 1 <= lb.upper_bound("x < -1e5", lower).value / 4e-11 < 1.0001


@pytest.mark.parametrize(
    ("event", "point"), [("sqrt(x) > 300", 9e4), ("log(x) > 12", math.exp(12)), ("x^2 > 50", 50**0.5)]
)
def test_the_ladder_follows_an_event_that_has_no_known_break(event, point):
    density = lb.upper_bound(event, lb.Tail(2, 0.1, shape="decreasing", moments=[lb.TailIndex(2)]))
    # The worst atom lies inside the envelope's cell round the jump, where no witness can count on it.
    with pytest.warns(lb.ConvergenceWarning):
        atoms = lb.upper_bound(event, lb.Tail(2, 0.1, shape="any", moments=[lb.TailIndex(2)]))
    for bound in (density, atoms):
        assert 1 <= bound.value / (0.4 / point**2) < 1.0001


def test_the_ladder_has_no_long_gap_within_a_wide_layer():
    bound = lb.upper_bound(lb.layer(5, 1e6), lb.Tail(2, 0.1, moments=[lb.TailIndex(1.5)]))
    assert 1 <= bound.value / (0.2 * 2**1.5 * (5**-0.5 - (1e6 + 5) ** -0.5)) < 1.02


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
def test_a_far_layer_with_atoms_is_settled_in_floats(backend):
    tail = lb.Tail(2, 0.1, shape="any", moments=[lb.TailIndex(2)])
    bound = lb.upper_bound(lb.layer(1e7, 2e7), tail, backend=backend)
    assert bound.history[-1].stage == "floats"
    assert 1 <= bound.value / (0.4 * (1e-7 - 1 / 3e7)) < 1.25


def test_the_ladder_follows_a_level(tmp_path):
    tail = lb.Tail(2, 0.1, shape="any", moments=[lb.TailIndex(2)])
    quantile, shortfall = lb.quantile_bounds(1 - 2**-40, tail), lb.shortfall_bound(1 - 2**-40, tail)
    pareto = 2 * math.sqrt(0.1) * 2**20
    assert 1 <= quantile.upper / pareto < 1.001 and 1 <= shortfall.value / (2 * pareto) < 1.02
    lb.save_certificate(tmp_path / "proof.json", quantile, shortfall)
    assert len(lb.load_certificate(tmp_path / "proof.json")) == 3


def test_a_result_says_that_its_witness_meets_the_ladder_only():
    bound = lb.upper_bound("x > 1e5", lb.Tail(2, 0.1, shape="decreasing", moments=[lb.TailIndex(2)]))
    assert "meets the ladder only" in repr(bound)
    assert "only at a ladder of points" in bound._repr_html_()
