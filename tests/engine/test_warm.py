"""A bound started from its neighbour's is the bound that a search finds."""

from dataclasses import replace

import numpy as np
import pytest

import lpbound as lb
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import Chain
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


def is_warm(bound):
    return [step.stage for step in bound.history] == ["warm"]


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_same_value_regime_and_escape(family):
    warm_count = nonzero = 0
    for sense, solve in SOLVE.items():
        chain = Chain()
        for c in np.linspace(0.1, 3.1, 61):
            payoff, tail = FAMILIES[family](c)
            cold = solve(payoff, tail, backend="highs")
            warm = chain.solve(payoff, tail, sense, options_of(tail))
            nonzero += cold.value != 0
            if is_warm(warm):
                warm_count += 1
                assert warm.certificate.verify()
                assert (warm.regime, warm.sense) == (cold.regime, sense)
                assert warm.value == pytest.approx(cold.value, rel=1e-9, abs=1e-12)
                assert warm.witness == pytest.approx(warm.worst_case.expect(payoff), rel=1e-9)
                assert warm.escaped_mass == pytest.approx(cold.escaped_mass, abs=1e-7)
                assert warm.escaped_moments == pytest.approx(cold.escaped_moments, abs=1e-7)
                assert warm.shadow_prices.keys() == cold.shadow_prices.keys()
    # A bound of zero has no contacts to follow. Of the others, most must start warm.
    assert warm_count >= 10
    assert warm_count > nonzero / 2


def test_a_change_of_contacts_or_of_feasibility_is_left_to_the_search():
    def after_neighbour(payoff, tail=TAIL):
        chain = Chain()
        chain.solve(lb.interval(2, 3), TAIL, "upper", options_of(TAIL))
        return chain.solve(payoff, tail, "upper", options_of(tail))

    assert is_warm(after_neighbour(lb.interval(2.01, 3)))
    assert not is_warm(after_neighbour(lb.interval(2, 3) + 50 * lb.interval(40, 41)))
    assert not is_warm(after_neighbour(lb.expression("exp(-x)")))
    with pytest.raises(lb.InfeasibleError):
        after_neighbour(lb.interval(2, 3), replace(TAIL, mass=0.4))
