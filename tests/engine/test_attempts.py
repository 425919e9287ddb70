"""Formulas are proved by default, and sampled only with a warning."""

import math
from fractions import Fraction

import pytest
from scipy.optimize import minimize_scalar

import lpbound as lb
from lpbound.cli import main

EXPONENTIAL = lb.Tail(0, 1, 1, -1)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("exp(x)/(1 + exp(x)) + (x > 1000)", 1.2907),
        ("min(floor(x), 1000)", 500),
        ("sqrt(x^2 + 1) - x", 0.5945),
        ("log(1 + exp(x - 3)) - log(1 + exp(x - 5))", 1.0297),
    ],
)
def test_a_formula_is_proved(formula, truth):
    bound = lb.upper_bound(formula, EXPONENTIAL)
    assert (bound.proof, bound.converged, bound.doubts) == ("interval", True, ())
    assert bound.value == pytest.approx(truth, abs=5e-5)


def test_an_endless_wave_is_sampled_with_a_warning():
    with pytest.warns(lb.SamplingWarning, match="An interval proof gives only 0.9596"):
        bound = lb.upper_bound("cos(x)", EXPONENTIAL)
    assert (bound.proof, bound.converged) == ("numerical", True)
    assert bound.value == pytest.approx(math.sin(1) ** 2)
    assert lb.upper_bound("cos(x)", EXPONENTIAL, prove=False).value == bound.value


def test_a_formula_with_no_proof_is_sampled_unless_one_is_insisted_on():
    tail = lb.Tail(0, 1, 1, -1, endpoint=3)
    with pytest.warns(lb.SamplingWarning, match="No interval proof"):
        assert lb.upper_bound("x + log(3*x) - log(x)", tail).proof == "numerical"
    with pytest.raises(lb.InputError, match="finds no bound"):
        lb.upper_bound("x + log(3*x) - log(x)", tail, prove=True)


def test_a_callable_beside_a_formula_is_the_only_one_sampled():
    tail = EXPONENTIAL.with_moments(lb.Moment(lambda x: math.exp(-x), (0.4, 0.6)))
    bound = lb.upper_bound("x/(1 + x)", tail)
    assert [envelope.proof for envelope in bound.certificate.envelopes] == ["interval", "numerical"]


def test_a_quantile_notes_that_it_rests_on_sampling():
    tail = EXPONENTIAL.with_moments(lb.Moment(lambda x: 0.0, (None, 1)), lb.Moment("x", (None, 1)))
    assert any("sample" in note for note in lb.quantile_bounds(0.9, tail).notes)


@pytest.mark.parametrize(("flags", "proof"), [([], "interval"), (["--no-prove"], "numerical")])
def test_the_flags(flags, proof, capsys):
    facts = ["--threshold", "0", "--mass", "1", "--density", "1", "--slope", "-1"]
    assert main(["bound", *flags, "--payoff", "exp(-x)", *facts, "--json"]) == 0
    assert f'"proof": "{proof}"' in capsys.readouterr().out


def test_with_atoms_a_loose_proof_is_not_given_up_for_samples():
    tail = lb.Tail(0, 1, shape="any", endpoint=Fraction(3, 10))
    with pytest.warns(lb.ConvergenceWarning):
        assert lb.upper_bound("floor(10*x)", tail).value >= 3


def test_a_far_hump_on_a_wave_is_not_averaged_away():
    with pytest.warns(lb.LpboundWarning):
        assert lb.upper_bound("max(cos(x), 1 - ((x - 20000)/10000)^2)", EXPONENTIAL).value > 0.7217


def test_a_decimal_that_matters_is_pointed_out():
    with pytest.warns(lb.LpboundWarning, match=r"Fraction\(3, 10\)"):
        lb.upper_bound("100*x >= 30", lb.Tail(0, 1, shape="any", endpoint=0.3))


def test_a_callable_whose_samples_are_all_equal_is_doubted():
    with pytest.warns(lb.SamplingWarning, match="breakpoints="):
        lb.upper_bound(lambda x: 100 < float(x) < 100.0001, EXPONENTIAL)


@pytest.mark.parametrize(
    ("length", "effort"), [(300, 1), (1000, 2), pytest.param(4000, 3, marks=pytest.mark.slow)]
)
def test_a_wave_that_peaks_far_out_gets_the_effort_that_it_needs(length, effort):
    """With no constraint the bound is the payoff's maximum, at the crest next to the peak of its amplitude."""
    payoff = lb.expression(f"cos(x) * x/{length} * exp(-x/{length})")
    crest = 2 * math.pi * round(length / (2 * math.pi))
    highest = -minimize_scalar(lambda x: -payoff(x), bracket=(crest - 1, crest, crest + 1)).fun
    bound = lb.upper_bound(payoff, lb.Tail(0, 1, shape="any"), prove=False, backend="highs")
    assert (bound.converged, bound.certificate.domains[0].effort) == (True, effort)
    assert highest <= bound.value <= highest * (1 + 1e-9)
