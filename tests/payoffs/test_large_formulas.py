"""Formulas that are deep or long."""

import numpy as np
import pytest

import lpbound as lb
from lpbound.base import limits
from lpbound.core.facts import decimals
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.syntax import parse

X = np.arange(-2, 70, 0.25)


@pytest.mark.parametrize(
    "level", ["({})", "-(1 + 2*{})", "abs({})", "max(0, x or x and not x < 1 + 2 * -1^{})", "layer(1, {})"]
)
def test_the_limit_on_nesting_counts_brackets(level):
    text = "x > 1" if "layer" not in level else "1"
    for _ in range(limits.FORMULA_DEPTH):
        text = level.format(text)
    if "layer" in level:  # it is read to the bottom, and refused only for what it says
        with pytest.raises(lb.InputError, match="no x in it"):
            parse(text)
    else:
        assert parse(text)
    with pytest.raises(lb.InputError, match="Nesting passes the limit of 100"):
        parse(f"({text})")


def test_signs_and_powers_do_not_nest():
    assert lb.expression("-" * 501 + "x" + "^1" * 500)(3) == -3


CHAINS = {
    "steps": lambda n: "".join(f"{'+-+'[i % 3]}(x>{i})" for i in range(n)),
    "layers": lambda n: "+".join(f"1 xs {2 * i}" for i in range(n)),
    "pieces": lambda n: "+".join(f"(x>{i})*(x-{i})^2" for i in range(n)),
    "product": lambda n: "*".join(f"(x!={i})" for i in range(n)),
    "or": lambda n: " or ".join(f"x=={i}" for i in range(n)),
    "and": lambda n: " and ".join(f"x!={i}" for i in range(n)),
    "max": lambda n: f"max({', '.join(f'{i}*(x>{i})' for i in range(n))})",
    "before another term": lambda n: "+".join(f"(x>{i})" for i in range(n)) + "+exp(-x)+(x>1)",
}


@pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
def test_a_long_chain_is_right_and_costs_about_its_length(chain, monkeypatch):
    merge, work = lb.Piecewise.merge, []

    def counted(f, g, apply):
        work[-1] += len(f.breaks) + len(g.breaks)
        return merge(f, g, apply)

    monkeypatch.setattr(lb.Piecewise, "merge", counted)
    for text in (chain(20), chain(80)):
        work.append(0)
        payoff = lb.expression(text)
        assert isinstance(payoff, lb.Piecewise) == ("exp" not in text)
        assert (payoff(X) == evaluate(parse(text), X)[-1]).all()
    # Four times the length costs 5 or 6 times as much in pairs, and 8 to 15 times from the left.
    assert work[1] < 6.5 * work[0]


def test_a_chain_that_is_rational_only_in_the_written_order():
    lines = ", ".join(map(str, range(2, 30)))
    assert lb.expression(f"min(0, {lines}, x^2, 2)").same_as(lb.expression("0"))
    assert lb.expression("0" + "*x^2" * 40).same_as(lb.expression("0"))
    assert isinstance(lb.expression("1" + "*x" * 40), lb.Formula)


def test_a_long_sum_in_an_interval_proof():
    steps = "+".join(f"(x>{i}/8)" for i in range(20))
    tail = lb.Tail(0, 1, 1, -1)
    proved = lb.upper_bound(f"{steps} + 0*exp(-x)", tail, prove=True)
    assert proved.value == pytest.approx(lb.upper_bound(steps, tail).value, rel=1e-8)


def test_each_jump_of_a_long_sum_is_tested_on_its_own(monkeypatch):
    outcomes, steps = decimals.switch_outcomes, []
    monkeypatch.setattr(decimals, "switch_outcomes", lambda p, x: steps.append(len(p)) or outcomes(p, x))
    payoff = lb.expression("+".join(f"(x>{i}.3)" for i in range(60)))
    assert not decimals.decimal_surprises(payoff, lb.Tail(0, 1, shape="any"))
    assert sum(steps) < 10 * len(parse(payoff.label))
    assert decimals.decimal_surprises(
        payoff, lb.Tail(0, 1, shape="any", moments=[lb.Moment("10*x > 403", 0)])
    )
