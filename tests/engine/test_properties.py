"""Properties on random problems, on both back ends."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count, product
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lpbound as lb
from lpbound.base.rationals import rational
from lpbound.core.certificate.duality import find_violation, weighted_sum
from lpbound.core.engine.backends.highs import HighsLp
from lpbound.core.polynomials.integral import Integral
from lpbound.core.problem import Branch
from tests.seeded import seeded

SEEDS = st.integers(0, 2**32)
# The share of a property's bounds that may be unconverged. Such a bound is valid, so most properties hold for it.
UNCONVERGED_SHARE = 0.01
# The share of a property's examples that each back end gets. CVXPY is the slower.
BACKENDS = {"cvxpy": 0.5, "highs": 1}
# `Solver` counts the bounds that these warnings are about.
pytestmark = pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")


def random_payoff(rng):
    breaks = np.sort(rng.lognormal(0.5, 1, rng.integers(1, 6)))
    return lb.piecewise(
        breaks, [rng.normal(size=rng.integers(1, 4)) for _ in breaks[1:]] + [rng.normal(size=1)]
    )


def random_tail(rng):
    """A mixture of ramps from 0, and constraints that it meets."""
    k = int(rng.choice([0, 1, 2, 2, 3, 5]))
    lengths, masses = np.sort(rng.lognormal(0, 1, 8)) * (k + 1), rng.dirichlet(np.ones(8)) / 2
    truth = lb.WorstCase(0.0, k, tuple(lengths), tuple(masses))

    def around(value):
        return (
            value - abs(value) * 10 ** rng.uniform(-5, -1),
            value + abs(value) * 10 ** rng.uniform(-5, -1),
        )

    functions = [lb.power(1), lb.power(2), lb.exceedance(rng.lognormal()), random_payoff(rng)]
    moments = [lb.Moment(f, around(truth.expect(f))) for f in functions if rng.random() < 0.3]
    density = around(truth.pdf(0)) if k and rng.random() < 0.7 else None
    slope = -1.1 * k * (k - 1) * np.sum(masses / lengths**2) if k > 1 and rng.random() < 0.7 else None
    return truth, lb.Tail(0, around(0.5), density, slope, k, moments=moments)


class Solver:
    """Bounds with fixed options, and a record of whether each converged."""

    def __init__(self, **options):
        self.options, self.converged = options, []

    def upper(self, payoff, tail):
        return self._counted(lb.upper_bound(payoff, tail, **self.options))

    def lower(self, payoff, tail):
        return self._counted(lb.lower_bound(payoff, tail, **self.options))

    def _counted(self, bound):
        self.converged.append(bound.converged)
        return bound

    def assert_few_unconverged(self):
        unconverged, total = self.converged.count(False), len(self.converged)
        assert unconverged / total <= UNCONVERGED_SHARE, f"{unconverged} of {total} bounds did not converge"


def on_both_backends(examples, *strategies):
    """Make a test of a property that takes a `Solver` and the drawn values. It fails if too few bounds converge."""

    def decorate(check):
        @pytest.mark.parametrize("backend", BACKENDS)
        def test(backend):
            solver = Solver(backend=backend)
            seeded(round(BACKENDS[backend] * examples))(given(*strategies)(check))(solver)
            solver.assert_few_unconverged()

        return test

    return decorate


def test_a_solver_that_stops_short_is_noticed():
    solver = Solver(max_rounds=1)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        solver.upper(random_payoff(rng), random_tail(rng)[1])
    with pytest.raises(AssertionError, match="of 30 bounds did not converge"):
        solver.assert_few_unconverged()


@on_both_backends(40, SEEDS)
def test_no_feasible_tail_lands_outside(solver, seed):
    rng = np.random.default_rng(seed)
    (truth, tail), payoff = random_tail(rng), random_payoff(rng)
    low, high = solver.lower(payoff, tail).value, solver.upper(payoff, tail).value
    assert low <= high
    assert low - 1e-13 <= truth.expect(payoff) <= high + 1e-13


@on_both_backends(40, SEEDS)
def test_scaling_subadditivity_and_widening(solver, seed):
    rng = np.random.default_rng(seed)
    tail, g, h, factor = random_tail(rng)[1], random_payoff(rng), random_payoff(rng), 10 ** rng.uniform(-9, 9)
    base = solver.upper(g, tail)
    assert solver.upper(factor * g, tail).value / factor == pytest.approx(base.value, rel=1e-8, abs=1e-10)
    assert solver.upper(g + h, tail).witness <= base.value + solver.upper(h, tail).value + 1e-9
    assert solver.upper(g, replace(tail, mass=(0.3, 0.7))).value >= base.witness - 1e-9


@on_both_backends(40, SEEDS)
def test_units_and_origin_do_not_matter(solver, seed):
    rng = np.random.default_rng(seed)
    unit, share, payoff = 10 ** rng.uniform(-9, 9), 10 ** rng.uniform(-12, 0), random_payoff(rng)
    origin = unit * rng.uniform(-1e3, 1e3)
    moved = lb.piecewise(
        [Fraction(origin) + Fraction(unit) * b for b in payoff.breaks],
        [[c / Fraction(unit) ** j for j, c in enumerate(piece)] for piece in payoff.pieces],
    )
    found = solver.upper(moved, lb.Tail(origin, share, share / unit, -share / unit**2)).value / share
    assert found == pytest.approx(solver.upper(payoff, lb.Tail(0, 1, 1, -1)).value, rel=1e-8, abs=1e-10)


@seeded(40)
@given(SEEDS, st.sampled_from([math.inf, 7.0]))
def test_the_checker_puts_the_line_where_the_bound_is(seed, end):
    """With only a mass of 1 known, c · mass − H ≥ 0 holds exactly when c is at least the bound."""
    rng = np.random.default_rng(seed)
    payoff, k = random_payoff(rng), int(rng.integers(1, 4))
    lengths = np.concatenate((np.geomspace(1e-6, 7, 400), np.geomspace(7, min(end, 1e9), 400)))
    seen = max(lb.WorstCase(0.0, k, (s,), (1.0,)).expect(payoff) for s in lengths[:: rng.integers(20, 40)])

    def holds(c):
        terms = [
            (rational(1), Integral(payoff.beyond(0.0), k)),
            (-rational(c), Integral(lb.power(0).beyond(0.0), k)),
        ]
        return find_violation(weighted_sum(terms, Branch(0.0, end, k)), Branch(0.0, end, k)) is None

    assert not holds(seen - 1e-9 * (1 + abs(seen)))
    assert holds(
        payoff(np.concatenate((lengths, np.linspace(0, 2 * max(payoff.breakpoints), 9999)))).max() + 1
    )


# Each with a quantile beyond which its density is convex.
NAMED = [
    *[(stats.expon(), 0.1), (stats.pareto(1.5), 0.1), (stats.lomax(0.7), 0.1), (stats.weibull_min(0.6), 0.1)],
    *[(stats.lognorm(0.8), 0.6), (stats.gamma(3), 0.75), (stats.norm(), 0.86), (stats.t(3), 0.8)],
    *[(stats.beta(1, 4), 0.1), (stats.logistic(), 0.8), (stats.gumbel_r(), 0.7), (stats.cauchy(), 0.7)],
]
# Nodes and weights on (−1, 1). Finding them takes longer than a bound, so the examples share them.
GAUSS_RULE = np.polynomial.legendre.leggauss(400)


@on_both_backends(60, st.sampled_from(NAMED), SEEDS, st.booleans())
def test_no_named_distribution_lands_outside(solver, named, seed, smooth):
    (dist, convex_from), rng = named, np.random.default_rng(seed)
    mass = (1 - convex_from) * 10 ** rng.uniform(-3, 0)
    start, *breaks = dist.isf(mass * np.append(1, np.sort(rng.random(4))[::-1])).tolist()
    heights = rng.normal(size=4)
    if smooth:
        payoff = lb.expression(
            f"exp(({start} - x)/{breaks[2] - start}) * cos((x - {start})/{breaks[3] - start})"
        )
        shares, weights = GAUSS_RULE
        truth = (
            mass * (weights * 2 * ((1 + shares) / 2) ** 3) @ payoff(dist.isf(mass * ((1 + shares) / 2) ** 4))
        )
    else:
        payoff, truth = lb.piecewise(breaks, heights[:, None]), np.diff(heights, prepend=0) @ dist.sf(breaks)
    tail = lb.Tail.from_distribution(dist, start)
    low, high = solver.lower(payoff, tail).value, solver.upper(payoff, tail).value
    assert low - 1e-9 * mass <= truth <= high + 1e-9 * mass


@pytest.mark.parametrize("fault", ["noise", "drop", "stop", "huge"])
def test_a_solver_that_goes_wrong_still_gives_a_valid_bound(fault):
    """Extended precision makes up for it, so every bound is returned, and is sharp."""
    honest, outcomes, solver = HighsLp.solve, Counter(), Solver(backend="highs")
    for honest_rounds, seed in product(range(3), [1357193, *range(4)]):
        rng, calls = np.random.default_rng(seed), count()
        (_, tail), payoff = random_tail(rng), random_payoff(rng)
        truth = solver.upper(payoff, tail)

        def spoiled(self, columns, rng=rng, calls=calls, honest_rounds=honest_rounds):
            solution = honest(self, columns)
            if solution is None or next(calls) < honest_rounds:
                return solution
            outcomes["spoiled"] += 1
            if fault == "stop":
                raise lb.SolverError("stopped")
            spoil = {"noise": lambda n: rng.normal(1, 0.3, n), "drop": lambda n: rng.random(n) < 0.5}
            factor = spoil.get(fault, lambda n: 10 ** rng.uniform(0, 200, n))
            return solution[0] * factor(len(solution[0])) ** rng.integers(2), solution[1] * factor(
                len(solution[1])
            )

        with mock.patch.object(HighsLp, "solve", spoiled):
            bound = solver.upper(payoff, tail)
        assert bound.value >= truth.witness
        assert bound.witness <= truth.value
        assert bound.certificate.verify()
        outcomes["converged"] += bound.converged
    assert outcomes["spoiled"] >= 5
    assert outcomes["converged"] == 15
    solver.assert_few_unconverged()
