"""Proofs for formulas, in ball arithmetic."""

import math
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lpbound as lb
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.check import check_interval
from lpbound.core.envelope.interval.ranges import precision
from lpbound.core.envelope.interval.taylor import Expander
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import ELEMENTARY
from tests.reference import SOLVE, load, problem_of

UNARY = ("abs", "floor", *ELEMENTARY)
TAIL = lb.Tail(0, 1, 1, -1)
DAMPED = [case for case in load("smooth") if "exp(-0*x)" not in case["payoff"]["expression"]]


def prove(payoff, tail=TAIL, sense="upper"):
    return SOLVE[sense](payoff, tail, prove=True, backend="highs")


@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize("case", DAMPED, ids=lambda case: case["name"])
def test_damped_reference_waves(case, sense):
    bound = prove(*problem_of(case), sense)
    outwards = (bound.value - case[sense]) * (1 if sense == "upper" else -1)
    assert 0 <= outwards <= 1e-11 * bound.tail.mass_range[1]
    assert (bound.proof, bound.assumptions, bound.converged) == ("interval", (), True)
    assert bound.certificate.verify()


@pytest.mark.slow
def test_an_endless_wave_is_valid_and_says_that_it_is_loose():
    case = load("smooth")[5]
    with pytest.warns(lb.ConvergenceWarning, match="enclosed only loosely"):
        bound = prove(*problem_of(case))
    assert bound.proof == "interval"
    assert bound.witness - case["floor"] <= case["upper"] <= bound.value


@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize(
    "text",
    [
        *(
            "1/(1 + exp(5 - x))",
            "x*exp(-x)",
            "x/(1 + x)",
            "exp(x)/(1 + exp(x))",
            "min(x^2, 2)",
            "tanh(x - 3)",
        ),
        *("x^2*exp(-sqrt(x))", "log(1 + x)/(1 + x)", "(x > 1/3)*2^(-x)", "erfc(x)*x", "-expm1(-x)/x"),
    ],
)
def test_the_proof_agrees_with_sampling(text, sense):
    proved, sampled = prove(text, TAIL, sense), SOLVE[sense](text, TAIL)
    assert proved.value == pytest.approx(sampled.value, abs=1e-11 + proved.gap + sampled.gap)


@pytest.mark.parametrize("steepness", [1e12, 1e20])
def test_a_spike_is_not_missed(steepness):
    # Its area times the highest that a convex density can be at 4.3, which a narrow box gives exactly.
    highest = lb.upper_bound(lb.interval(4.3 - 2**-20, 4.3 + 2**-20), TAIL).value * 2**19
    found = prove(f"exp(-{steepness}*(x - 4.3)^2)")
    assert found.value == pytest.approx(math.sqrt(math.pi / steepness) * highest, rel=1e-4, abs=0)


def test_atoms_an_endpoint_a_lower_tail_and_a_formula_as_a_constraint():
    markov = lb.Tail(0, 1, shape="any", moments=[lb.Moment("1 - exp(-x)", (None, 0.5))])
    found = prove("x > 2", markov)
    assert (found.value, found.proof) == (pytest.approx(0.5 / (1 - math.exp(-2))), "interval")
    assert prove("exp(-x) + 5*(x == 1/3)", lb.Tail(0, 1, shape="any")).value == pytest.approx(
        5 + math.exp(-1 / 3)
    )
    assert prove("exp(x)", lb.Tail(0, 1, shape="decreasing", endpoint=2)).value == pytest.approx(
        math.expm1(2) / 2
    )
    mirror = lb.Tail(0, 1, 1, -1, side="lower")
    assert prove("exp(x/2)", mirror).value == pytest.approx(prove("exp(-x/2)").value, rel=1e-10)
    assert prove("sqrt(x)", lb.Tail(1, 1, shape="any", moments=[lb.Moment("x", 4)])).value == pytest.approx(2)


def test_constructors_and_formulas_combine_into_a_formula():
    decay = lb.expression("exp(-x)")
    for payoff in (lb.interval(1, 2) * decay, decay * lb.interval(1, 2)):
        assert prove(payoff).value == pytest.approx(prove("(1 < x < 2)*exp(-x)").value)


@pytest.mark.parametrize(
    ("payoff", "error", "cause"),
    [
        (np.tanh, lb.InputError, "callable"),
        # The exponent is 1 in floats, but a little more in truth, so the power is undefined below 5.
        ("min((x - 5)^(0.1*10), 0)", lb.InputError, "If it is defined"),
        ("sqrt(x)", lb.UnboundedError, "infinite"),
        ("exp(-x) * (log(3*x) - log(x))", lb.InputError, "no bound .* at x = 0. .*clip"),
        ("sqrt(x^4 + 1) - x^2", lb.InputError, "growth.*clip"),
    ],
)
def test_what_cannot_be_proved_is_refused(payoff, error, cause):
    with pytest.raises(error, match=cause):
        prove(payoff)


def test_flint_is_imported_only_when_it_is_needed():
    script = "import sys, lpbound as lb; lb.Tail(0, 1, moments=[lb.Moment('x', 1)]); sys.exit('flint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(lb.__file__).parents[1]).returncode == 0


def test_the_check_rejects_a_lowered_piece_and_another_formula():
    certificate = prove("exp(-x/3)*cos(x)").certificate
    f, envelope, domain = certificate.payoff, certificate.envelopes[0], certificate.domains[0]
    g = envelope.upper
    for i in (0, 7, len(g.pieces) - 1):
        pieces = (*g.pieces[:i], (g.pieces[i][0] - 1e-11, *g.pieces[i][1:]), *g.pieces[i + 1 :])
        with pytest.raises(lb.CertificateError):
            check_interval(f, replace(envelope, upper=replace(g, pieces=pieces)), domain)
    for extra in ("exp(-1e30*(x - 4.3)^2)", "exp(-(x - 1e9)^2)", "(2.5 < x < 2.500000001)", "(x > 1e200)"):
        with pytest.raises(lb.CertificateError):
            check_interval(f + lb.expression(extra), envelope, domain)


def test_threads_get_the_same_numbers():
    texts = [f"exp(-x/{n})*sin(x)" for n in (1, 2, 3, 4)]
    with ThreadPoolExecutor(4) as pool:
        found = [bound.value for bound in pool.map(prove, texts)]
    assert found == pytest.approx([lb.upper_bound(text, TAIL).value for text in texts], abs=1e-10)


def random_formula(rng, depth):
    if not depth or rng.random() < 0.1:
        return rng.choice(["x", "x", "x", "(-x)", "(x/3 - 1)", "2", "0.5", "3", "(-1)", "pi", "0", "(1/3)"])
    a, b, c = (random_formula(rng, depth - 1) for _ in range(3))
    return rng.choice(
        [
            *[f"{rng.choice(UNARY)}({a})"] * 3,
            *[f"({a} {rng.choice('+-*/^')} {b})"] * 4,
            f"exp(-{a})",
            rng.choice([f"min({a}, {b})", f"max({a}, {b})", f"({a} < {b})", f"where({a} <= 1, {b}, {c})"]),
        ]
    )


def trusted_values(f, x):
    """Float values, with a margin, at the points where floats are well behaved."""
    steps = np.array([np.broadcast_to(v, x.shape) for v in evaluate(f.program, x)])
    with np.errstate(all="ignore"):
        size = np.abs(steps)
        kept = ((size < 1e6) & ((size > 1e-6) | (np.ptp(steps, axis=1, keepdims=True) == 0))).all(axis=0)
        kept &= ~np.isin(size, (1.0, 2.0))[np.ptp(steps, axis=1) != 0].any(axis=0) | any(
            step.op in ("<", "<=", "floor") for step in f.program
        )
    return x[kept], steps[-1][kept], 1e-8 * (1 + size.max(axis=0)[kept])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_stay_inside_their_enclosures(seed):
    rng, checked = random.Random(seed), 0
    for _ in range(400):
        try:
            f = lb.expression(random_formula(rng, 3))
        except lb.InputError:
            continue
        if not isinstance(f, Formula):
            continue
        left = rng.uniform(-4, 4)
        with precision():
            expander = Expander(f)
            right = min([left + 10 ** rng.uniform(-2, 0.5), *(cut for cut in expander.cuts if cut > left)])
            model = expander.model(left, right)
            middle = float(left + right) / 2
            tangent = () if model.taylor is None else (float(model.taylor[1]) * 2 / float(right - left),)
            low, high = map(float, model.minus(tangent, Fraction(middle), 1.0))
            pieces = [(s, HalfLine(f, -5.0, left).piece(s, n, 1.0)) for s in (-1, 1) for n in (0, 1, 3)]
        x, y, margin = trusted_values(f, np.linspace(left, float(right), 43)[1:-1])
        rest = y - sum(tangent) * (x - middle)
        assert ((low - margin <= rest) & (rest <= high + margin)).all(), (f, left, right)
        x, y, margin = trusted_values(f, left + np.geomspace(1e-3, 1e4, 200))
        for sign, piece in pieces:
            if piece is not None:
                assert (sign * y - margin <= np.polyval(piece[::-1], x - left)).all(), (f, left, piece)
                checked += len(x)
    assert checked > 20_000
