"""The study of seeded payoffs has the right truth, passes on safe bounds, and fails on unsafe ones."""

import math
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import lpbound as lb
from validation import payoff_study as study
from validation.payoff_study import Box, Case, Ramp, Step, Wave

FAST_SEEDS = [0, 1, 7, 9]


@pytest.mark.parametrize(
    ("feature", "shape", "sense", "extreme"),
    [
        (Step(4), "any", "upper", 1 / 4),  # Markov's inequality.
        (Step(4), "decreasing", "upper", 1 / 8),  # Its analogue for a decreasing density.
        (Step(4), "convex", "upper", 1 / 2),  # All the spare mass escapes.
        (Box(0, 0.5), "convex", "lower", 3 / 8),  # The density lies above its tangent, 1 − x.
        (Ramp(0, 2), "any", "upper", 1 / 2),  # Jensen's inequality.
        (Wave(1, math.inf), "any", "upper", 1),  # Atoms at 0 and 2π.
    ],
)
def test_the_truth_is_near_a_known_extreme_and_not_beyond(feature, shape, sense, extreme):
    case = Case(terms=((1, feature),), combination="sum", shape=shape, scale=1, sense=sense)
    assert -1e-12 <= case.sign * (extreme - study.truth(case)) <= 1e-6


def test_the_formula_the_callable_and_the_integrand_agree():
    kinds = set()
    for case in map(study.random_case, range(40)):
        points = study.grid(case)[::20]
        expected = pytest.approx([case.at(x) for x in points.tolist()], abs=1e-6)
        assert case.on(points) == expected
        assert np.asarray(lb.expression(case.formula())(points)) == expected
        kinds |= {type(feature) for _, feature in case.terms}
    assert len(kinds) == 6


def test_a_few_seeds_are_safe_and_their_checks_are_sharp():
    found = study.study(FAST_SEEDS)
    for form in study.FORMS:
        counts = study.tally(found, form)
        assert counts["total"] == counts["sharp"] == len(FAST_SEEDS)
        assert study.median_ratio(found, form) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("faulty_form", "warns", "status"),
    [("formula", False, 1), ("formula", True, 1), ("callable", False, 0)],
)
def test_a_bound_one_percent_too_small_is_caught(monkeypatch, capsys, faulty_form, warns, status):
    case = study.random_case(0)
    right = lb.upper_bound(case.formula(), case.tail(), backend="highs").value

    def faulty_bound(payoff, tail, backend):
        form = "formula" if isinstance(payoff, str) else "callable"
        if warns:
            warnings.warn("In doubt.", lb.LpboundWarning, stacklevel=1)
        return SimpleNamespace(
            value=0.99 * right if form == faulty_form else right, proof="exact", converged=True
        )

    monkeypatch.setattr(lb, "upper_bound", faulty_bound)
    assert study.main(["1", "0"]) == status
    verdict = "unsafe with a warning" if warns else "unsafe without a warning"
    assert f"{case.formula()}\n    {faulty_form} {verdict}" in capsys.readouterr().out


def test_a_refusal_is_counted_and_printed(monkeypatch, capsys):
    def refuse(payoff, tail, backend):
        raise lb.SolverError("No bound.")

    monkeypatch.setattr(lb, "upper_bound", refuse)
    assert study.tally(study.study([0]), "formula") == {"total": 1, "refused": 1}
    assert study.random_case(0).formula() in capsys.readouterr().out
