"""Edge cases of the engine, against theory."""

import inspect
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import lpbound as lb
from lpbound.core.engine.backends.highs import HighsLp
from tests.reference import named, problem_of

EXPONENTIAL = lb.Tail(0, 1, 1, -1)


def both(payoff, tail, **options):
    bounds = lb.lower_bound(payoff, tail, **options), lb.upper_bound(payoff, tail, **options)
    assert all(bound.certificate.verify() for bound in bounds)
    return bounds


@pytest.mark.parametrize("nudge", [0, 1, -1, -3])
@pytest.mark.parametrize(("density", "steepest"), [(1, 1), (0.3, 0.7), (0.0199, 0.0355)])
def test_boundary_has_one_tail(density, steepest, nudge):
    length = density / steepest
    tail = lb.Tail(2, density**2 / (2 * steepest) * (1 + nudge * 2e-16), density, -steepest)
    for bound in both(lb.exceedance(2 + length / 2), tail):
        assert bound.value == pytest.approx(tail.mass / 4, rel=1e-9)


@pytest.mark.parametrize("short", [1e-13, 1e-11, 1e-6])
@pytest.mark.parametrize(("shape", "least"), [(2, 0.5), (4, 0.75)])
def test_missing_the_boundary_by_more_than_rounding_is_infeasible(short, shape, least):
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("1 < x < 2", lb.Tail(0, least - short, 1, -1, shape))
    assert caught.value.certificate.verify()


def test_overflow_is_a_solver_error():
    with pytest.raises(lb.SolverError, match="overflow"):
        lb.upper_bound("1 < x < 2", lb.Tail(0, 1, (0, 1e300), -1e300))


def test_boundary_makes_an_unbounded_payoff_finite():
    assert lb.upper_bound("x", lb.Tail(0, 0.5, 1, -1)).value == pytest.approx(1 / 6, rel=1e-9)


@pytest.mark.parametrize(
    "tail",
    [lb.Tail(1, 0), lb.Tail(1, (0, 0.1), 0), lb.Tail(1, (0, 0.1), (0, 1), 0), lb.Tail(1, 0, shape="any")],
)
def test_empty_tail(tail):
    assert [bound.value for bound in both("x + 1", tail)] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("tail", [lb.Tail(1, 0.1, 0), lb.Tail(1, 0, 1, -1), lb.Tail(1, 0.1, slope=0)])
def test_mass_needs_density_and_slope(tail):
    with pytest.raises(lb.InfeasibleError):
        lb.upper_bound("x > 2", tail)


def test_zero_lower_ends():
    lower, upper = both("x > 3", lb.Tail(0, (0, 0.2), (0, 1), -1))
    assert (lower.value, upper.value) == (0, pytest.approx(0.2, rel=1e-9))
    assert upper.escaped_mass == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("payoff", "regime"),
    [
        ("1", "light"),
        ("x > 0.5", "light"),
        ("x > 0.999", "light"),
        ("x > 1.001", "heavy"),
        ("x > 1e6", "heavy"),
    ],
)
@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
def test_ties_are_light(payoff, regime, backend):
    assert lb.upper_bound(payoff, EXPONENTIAL, backend=backend).regime == regime


def test_heavy_worst_case_has_real_neighbours():
    bound = lb.upper_bound("x > 3", EXPONENTIAL)
    near = bound.worst_case.approximate(1e-8)
    assert near.escaped_mass == 0
    assert (near.sf(0), near.pdf(0), near.expect("x > 3")) == pytest.approx((1, 1, 0.5), abs=1e-7)


def test_unbounded_payoff_names_the_remedy():
    with pytest.raises(lb.UnboundedError, match=r"moment constraint.*endpoint"):
        lb.upper_bound("max(x - 2, 0)", EXPONENTIAL)
    assert lb.lower_bound("x", EXPONENTIAL).value == pytest.approx(2 / 3, rel=1e-9)


def test_too_few_rounds_give_a_valid_bound_and_a_warning():
    case = named("convex", "lognormal interval")
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound(*problem_of(case), rtol=1e-18, max_rounds=1)
    assert not bound.converged
    assert bound.value >= case["upper"] * (1 - 1e-15)


def test_lower_tail_mirrors_the_upper_one():
    upper = lb.upper_bound("min(max(x - 3, 0), 2) * (x < 9)", lb.Tail(2, 0.1, 0.1, -0.1))
    lower = lb.upper_bound("min(max(-x - 3, 0), 2) * (x > -9)", lb.Tail(-2, 0.1, 0.1, -0.1, side="lower"))
    assert lower.value == pytest.approx(upper.value, rel=1e-9)
    assert lower.worst_case.kinks == pytest.approx(-upper.worst_case.kinks)


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
def test_threads_give_the_same_numbers(backend):
    def solve(level):
        return lb.upper_bound(lb.interval(level, level + 1), EXPONENTIAL, backend=backend).value

    levels = np.linspace(0.1, 5, 16)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, levels)) == [solve(level) for level in levels]


@pytest.mark.parametrize("fault", ["noise", "zero", "sign", "nan", "infeasible", "late"])
def test_a_faulty_solver_never_gives_a_wrong_number(monkeypatch, fault):
    honest, rng, calls = HighsLp.solve, np.random.default_rng(0), []

    def spoiled(self, columns):
        solution = honest(self, columns)
        calls.append(1)
        if fault == "late" and len(calls) > 1:
            raise lb.SolverError("stopped")
        if fault == "infeasible" or solution is None:
            return None
        factor = {
            "noise": rng.normal(1, 0.1, len(solution[1])),
            "zero": 0,
            "sign": -1,
            "nan": math.nan,
            "late": 0,
        }
        return solution[0], solution[1] * factor[fault]

    monkeypatch.setattr(HighsLp, "solve", spoiled)
    case = named("convex", "two bumps 0")
    bound = lb.upper_bound(*problem_of(case), backend="highs")
    assert case["upper"] * (1 - 1e-15) <= bound.value <= case["upper"] * (1 + 1e-9)
    assert calls
    if fault in ("nan", "infeasible"):
        assert {step.stage for step in bound.history} == {"extended"}


@pytest.mark.parametrize("entry", range(3))
@pytest.mark.parametrize("sense", [lb.upper_bound, lb.lower_bound])
def test_a_spoiled_dual_fails(entry, sense):
    certificate = sense(*problem_of(named("convex", "wiggly 18"))).certificate
    for change in (1e-9, -1e-9):
        dual = list(certificate.dual)
        dual[entry] += type(dual[entry])(change)
        with pytest.raises(lb.CertificateError):
            replace(certificate, dual=tuple(dual)).verify()


def test_a_claim_one_step_too_good_fails():
    certificate = lb.upper_bound("1 < x < 2", EXPONENTIAL).certificate
    with pytest.raises(lb.CertificateError, match="not the claimed"):
        replace(certificate, value=math.nextafter(certificate.value, 0)).verify()


@pytest.mark.parametrize("far", ["1e-9 * (x > 1e12)", "1e3 * (1e9 < x < 1e10)"])
def test_the_check_covers_the_whole_half_line(far):
    certificate = lb.upper_bound("x > 3", EXPONENTIAL).certificate
    with pytest.raises(lb.CertificateError, match="not feasible"):
        replace(certificate, payoff=lb.expression(f"(x > 3) + {far}")).verify()


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"rtol": 0}, "rtol"),
        ({"backend": "x"}, "backend"),
        ({"solver": "x"}, "solver"),
        ({"max_rounds": 0}, "max_r"),
    ],
)
def test_bad_options(options, word):
    with pytest.raises(lb.InputError, match=word):
        lb.upper_bound("x > 1", EXPONENTIAL, **options)


@pytest.mark.parametrize("tiny", [1e-9, 1e-11, 1e-13, 1e-17, 1e-40])
@pytest.mark.parametrize("payoff", ["14 < x < 31", "x < 6", "min(x, 20)"])
@pytest.mark.parametrize(("mass", "density"), [(0.01, None), (None, 0.001), (None, None)])
def test_a_tiny_low_end_acts_like_zero(mass, density, payoff, tiny):
    def tail(low):
        return lb.Tail(4.47, (mass or low * 0.1, 0.06), (density or low * 0.065, 0.05), -0.05)

    for found, expected in zip(both(payoff, tail(tiny)), both(payoff, tail(0)), strict=True):
        assert found.value == pytest.approx(expected.value, rel=1e-8, abs=20 * tiny + 1e-13)
    floored = lb.Tail(4.47, 0.06, 0.05, -0.05, moments=[lb.Moment("x > 5", (tiny, None))])
    assert both(payoff, floored)[1].value == pytest.approx(
        both(payoff, lb.Tail(4.47, 0.06, 0.05, -0.05))[1].value
    )


def test_cvxpy_still_solves_if_its_inner_steps_are_gone(monkeypatch):
    public, replaced = cp.Problem.get_problem_data, []

    def without_chain(problem, *arguments, **options):
        data, chain, inverse = public(problem, *arguments, **options)
        if inspect.stack()[1].frame.f_globals["__name__"].startswith("lpbound"):
            replaced.append(chain)
            chain = object()
        return data, chain, inverse

    monkeypatch.setattr(cp.Problem, "get_problem_data", without_chain)
    bound = lb.upper_bound("x >= 2", lb.Family(mean=0, variance=1), backend="cvxpy")
    assert replaced
    assert {step.stage for step in bound.history} == {"floats"}
    assert (bound.converged, bound.value) == (True, pytest.approx(0.2, rel=1e-12))
