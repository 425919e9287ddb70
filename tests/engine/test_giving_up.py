"""Where a part of the search fails or is not allowed, the result is a clear refusal, or a valid bound that says so."""

import math

import numpy as np
import pytest

import lpbound as lb
from lpbound.core.engine import attempts, stages
from lpbound.core.engine.backends.lp import interruptible
from lpbound.core.engine.extended import simplex
from lpbound.core.engine.options import options_of
from lpbound.core.engine.posed import pose
from lpbound.core.engine.reductions import solve_problem
from lpbound.core.engine.warm import warm_stage

EXPONENTIAL = lb.Tail(0, 1, 1, -1)
DISC = lb.Ellipsoid(["x", "x^2"], [1, 2], np.eye(2), 0.1)


def test_options_that_a_coupling_rules_out():
    with pytest.raises(lb.InputError, match="prove does not cover a Joint"):
        lb.upper_bound("x > 3", EXPONENTIAL.with_moments(lb.Joint(["x"], lambda m: [m[0] <= 2])), prove=True)
    with pytest.raises(lb.InputError, match='backend "highs" takes no solver and no joint'):
        lb.upper_bound("x > 3", EXPONENTIAL.with_moments(DISC), backend="highs")


def test_a_coupled_function_that_outgrows_every_gauge():
    steep = lb.Ellipsoid(["x", "exp(x^2)"], [1, 2], np.eye(2), 0.1)
    with pytest.raises(lb.InputError, match="cannot be in a joint constraint"):
        lb.upper_bound("x > 3", EXPONENTIAL.with_moments(steep))


def test_a_coupled_function_that_nothing_caps():
    no_cap = lb.Joint(["x", "x^3"], lambda m: [m[0] <= m[1]])
    with pytest.raises(lb.InputError, match=r"faster than anything that is capped.*a higher even moment"):
        lb.upper_bound("-x^2", lb.Family([no_cap], mean=0, variance=1))


@pytest.mark.parametrize(("limit", "value"), [("_MOST_BITS", 1), ("_PER_ROW", math.inf)])
def test_without_extended_precision_the_bound_from_floats_stands(monkeypatch, limit, value):
    normal = [lb.Moment(f"x^{j}", 0 if j % 2 else math.prod(range(1, j, 2))) for j in range(1, 9)]
    facts = lb.Family(moments=normal)
    sharp = lb.upper_bound("x >= 1", facts, rtol=1e-15)
    assert sharp.history[-1].stage != "floats"
    monkeypatch.setattr(simplex, limit, value)
    with pytest.warns(lb.ConvergenceWarning):
        loose = lb.upper_bound("x >= 1", facts, rtol=1e-15)
    assert not loose.converged and loose.value >= sharp.witness
    assert loose.certificate.verify()


def test_no_bound_is_given_if_no_dual_passes(monkeypatch):
    monkeypatch.setattr(stages, "exact_duals", lambda scaled, dual: [])
    monkeypatch.setattr(simplex, "_PER_ROW", math.inf)
    with pytest.raises(lb.SolverError, match="No dual vector passed"):
        lb.upper_bound("x > 3", EXPONENTIAL)


def test_a_loose_proof_stands_if_sampling_fails(monkeypatch):
    def failing():
        raise lb.SolverError("no luck")

    choose = attempts._proved_if_possible
    monkeypatch.setattr(attempts, "_proved_if_possible", lambda by_proof, _: choose(by_proof, failing))
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound("cos(x)", EXPONENTIAL)
    assert (bound.proof, bound.converged) == ("interval", False)
    assert bound.value >= math.sin(1) ** 2


def test_an_error_in_the_solvers_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0, entries=10**9)


def test_two_costless_limits_that_grow_alike_share_one_escape():
    at_least = [lb.Moment("x^2", (5, None)), lb.Moment("max(x - 1, 0)^2", (50, None))]
    markov = lb.upper_bound("x >= 4", lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1), *at_least]))
    assert markov.converged and markov.value == pytest.approx(1 / 4)
    assert markov.certificate.verify()


def test_a_moment_with_no_cap_does_not_cover_an_exponential_payoff():
    floor, cap = lb.Moment("exp(x/4)", (1, None)), lb.Moment("exp(x/2)", (None, 2))
    with_both = lb.upper_bound("exp(x/3)", EXPONENTIAL.with_moments(floor, cap))
    assert with_both.value == pytest.approx(lb.upper_bound("exp(x/3)", EXPONENTIAL.with_moments(cap)).value)


@pytest.mark.parametrize(
    ("payoff", "facts"),
    [
        ("exp(x^2) * sin(x)", EXPONENTIAL.with_moments(lb.Moment("exp(2*x^2)", (None, 200)))),
        ("x^3", lb.Family([lb.Moment("x^5", 0)], mean=0, variance=1)),
    ],
)
def test_a_bound_is_not_called_infinite_where_that_is_not_shown(payoff, facts):
    with pytest.raises(lb.UnboundedError, match="could not be bounded") as caught:
        lb.upper_bound(payoff, facts)
    assert not caught.value.shown


def test_a_callable_that_fails_on_one_side_of_a_family_is_named():
    with pytest.raises(lb.InputError, match=r"failed at x = -.*math domain error"):
        lb.upper_bound(lambda x: math.sqrt(x), lb.Family(mean=0, variance=1))


def test_a_neighbour_without_a_witness_gives_no_warm_start():
    options = options_of(EXPONENTIAL)
    problem = pose(lb.expression("x > 3"), EXPONENTIAL, "upper", options).problem
    neighbour = solve_problem(problem, options)
    assert warm_stage(problem, options, neighbour) is not None
    neighbour.inner = None
    assert warm_stage(problem, options, neighbour) is None
