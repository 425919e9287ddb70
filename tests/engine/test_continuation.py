"""A bound continued from its neighbour's is the bound that a search finds."""

from dataclasses import replace

import numpy as np
import pytest

import lpbound as lb
from lpbound.engine.continuation import continued
from tests.reference import SOLVE

TAIL = lb.Tail(0, 1, 1, -1)
FAMILIES = {
    "intervals": lambda c: (lb.interval(c, c + 1), TAIL),
    "levels, from light to heavy": lambda c: (lb.exceedance(c), TAIL),
    "layers": lambda c: (lb.layer(c, 1), replace(TAIL, mass=(0.8, 1))),
    "stock": lambda c: (lb.layer(0, c), replace(TAIL, shape=3)),
    "thresholds": lambda c: (lb.interval(4, 5), replace(TAIL, threshold=c)),
    "a moment escapes": lambda c: (lb.layer(c, np.inf), TAIL.with_moments(lb.Moment("x", (None, 1.2)))),
    "an endpoint": lambda c: (lb.layer(c, 2), replace(TAIL, endpoint=4 + c)),
    "no slope": lambda c: (lb.interval(c, 4), lb.Tail(0, 1, 1)),
    "a lower tail": lambda c: (lb.interval(-c - 1, -c), replace(TAIL, side="lower")),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_same_value_regime_and_escape(family):
    count = 0
    for sense, solve in SOLVE.items():
        last = None
        for c in np.linspace(0.1, 3.1, 61):
            payoff, tail = FAMILIES[family](c)
            cold = solve(payoff, tail, backend="highs")
            warm = last and continued(last, payoff, tail, 1e-9)
            last = warm or cold
            if warm:
                count += 1
                assert warm.certificate.verify()
                assert (warm.regime, warm.sense) == (cold.regime, sense)
                assert warm.value == pytest.approx(cold.value, rel=1e-9, abs=1e-12)
                assert warm.witness == pytest.approx(warm.worst_case.expect(payoff), rel=1e-9)
                assert warm.escaped_mass == pytest.approx(cold.escaped_mass, abs=1e-7)
    assert count >= 10


def test_a_change_of_contacts_or_of_feasibility_is_left_to_the_search():
    neighbour = lb.upper_bound(lb.interval(2, 3), TAIL)
    assert continued(neighbour, lb.interval(2.01, 3), TAIL, 1e-9)
    assert continued(neighbour, lb.interval(2, 3) + 50 * lb.interval(40, 41), TAIL, 1e-9) is None
    assert continued(neighbour, lb.interval(2, 3), replace(TAIL, mass=0.4), 1e-9) is None
    assert continued(neighbour, lb.expression("exp(-x)"), TAIL, 1e-9) is None
