"""Both sides of a bound are proved, at whatever precision it takes."""

import math
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

import lpbound as lb
from tests.reference import SOLVE, assert_sharp, classical, load, senses
from tests.seeded import EFFORT
from validation.hard_problems import study


def any_shape(start, moments, **facts):
    return lb.Tail(start, 1, shape="any", moments=[lb.Moment(*pair) for pair in moments.items()], **facts)


@pytest.mark.slow
@senses(load("precision"))
def test_reference_case(case, sense, tmp_path):
    bound = SOLVE[sense](*classical(case))
    assert_sharp(bound, case[sense])
    lb.save_certificate(tmp_path / "proof.json", bound)
    assert lb.load_certificate(tmp_path / "proof.json")[sense].certificate == bound.certificate


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
@pytest.mark.parametrize(
    ("payoff", "tail", "truth"),
    [
        ("x >= 0", any_shape(-1e6, {"x": 0, "x^2": 1, "x^4": 3}), 1 - (2 * math.sqrt(3) - 3) / 3),
        ("x >= 0", any_shape(-1e4, {"x": 0, "x^2": 1, "x^4": 3}), 1 - (2 * math.sqrt(3) - 3) / 3),
        ("x >= 5002", any_shape(0, {"x": 5000, "x^2": 5000**2 + 1}), 0.2),
    ],
)
def test_floats_hand_over_to_extended_precision(payoff, tail, truth, backend):
    bound = lb.upper_bound(payoff, tail, backend=backend)
    assert_sharp(bound, truth)
    assert bound.history[-1].stage == "extended"
    assert bound.worst_case.expect(payoff) == pytest.approx(truth, rel=1e-9)


def test_floats_settle_an_ordinary_problem():
    assert [step.stage for step in lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1)).history] == ["floats"]


def test_a_large_payoff_far_from_the_mass_does_not_excuse_a_gap():
    tail = any_shape(0, {"x": 10**9, "abs(x - 1000000000)": Fraction(1, 2)})
    assert_sharp(lb.lower_bound("(x - 1000000000)^2", tail), 0.25)


@pytest.mark.slow
def test_hard_problems_give_no_false_result():
    found = study(range(150 * EFFORT))
    assert found["false"] == 0
    assert found["extended"] > found["bounds"] / 4
    assert found["unconverged"] <= found["bounds"] / 1000


def test_a_limit_counts_only_if_tails_that_fit_approach_it():
    """All the mass is at or below 5. Tails that only nearly fit could still send their mean to infinity."""
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound("x", any_shape(0, {"x <= 5": 1, "x": (None, 10)}))
    assert bound.witness == 5 <= bound.value
    assert bound.regime == "light"


def solver_that_says(value):
    return lambda payoff, tail, sense: SimpleNamespace(value=value, regime="light", exact=True)


@pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")
def test_with_no_witness_the_bound_is_valid_and_nothing_is_decided(tmp_path):
    """Only the atoms ±√2 fit, and no rational point is among them."""
    tail = any_shape(-2, {"x": 0, "x^2": 2, "x^4": 4})
    with pytest.warns(lb.ConvergenceWarning, match="no tail was proved"):
        bound = lb.upper_bound("x > 0", tail, max_rounds=10)
    assert (bound.converged, bound.witness, bound.gap) == (False, -math.inf, math.inf)
    assert 0.5 <= bound.value < 0.501
    assert not bound.worst_case.masses
    assert lb.cross_validate("x > 0", tail, solver=solver_that_says(0.4), bound=bound).verdict == "undecided"
    assert lb.cross_validate("x > 0", tail, solver=solver_that_says(0.6), bound=bound).verdict == "conflict"
    lb.save_certificate(tmp_path / "proof.json", bound)
    assert lb.load_certificate(tmp_path / "proof.json")["upper"].witness is None
    assert "none was proved" in lb.plots.bound_html(bound)
    for plot in (lb.plots.plot_worst_case, lb.plots.plot_residual, lb.plots.plot_rounds):
        ax = plot(bound, ax=Figure().add_subplot())
        assert ax.get_tightbbox().x0 > -50


@pytest.mark.parametrize(("value", "verdict"), [(0.2, "agree"), (0.2001, "conflict"), (0.1999, "conflict")])
def test_a_formula_is_judged_by_the_proved_sides(value, verdict):
    tail = any_shape(0, {"x": 5000, "x^2": 5000**2 + 1})
    assert lb.cross_validate("x >= 5002", tail, solver=solver_that_says(value)).verdict == verdict


def test_a_conflict_by_rounding_is_proved_and_explained():
    with pytest.raises(lb.InfeasibleError, match="Fractions") as caught:
        lb.upper_bound("x > 0", any_shape(0, {"x == 0": 0.9, "x == 5": 0.1}))
    assert caught.value.certificate.verify()


@pytest.mark.slow
def test_many_constraints():
    levels = [0.03 + 0.02 * i for i in range(300)]
    facts = [lb.Moment(lb.exceedance(x), (0.98 * math.exp(-x), 1.02 * math.exp(-x))) for x in levels]
    bound = lb.upper_bound("4.5 < x < 7", lb.Tail(0, 1, 1, -1, moments=facts))
    assert math.exp(-4.5) - math.exp(-7) < bound.witness <= bound.value < 1.02 * math.exp(-4.49)
    assert bound.certificate.verify()


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_does_not_wait_for_a_solver():
    """The solver stands for HiGHS, which sees no signal: it blocks them, and would never end."""
    script = (
        "import signal, threading\n"
        "from lpbound.core.engine.backends.lp import interruptible\n"
        "def solver():\n"
        "    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])\n"
        "    print(flush=True)\n"
        "    threading.Event().wait()\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "interruptible(solver, entries=10**6)\n"
    )
    root = Path(lb.__file__).parents[1]
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=root, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def at_most_five(*moments):
    return lb.Tail(0, 1, shape="any", moments=[lb.Moment("x <= 5", 1), *moments])


@pytest.mark.parametrize(
    ("payoff", "moment", "truth"),
    [
        ("x", lb.Moment("x", (0, 10)), 5),
        ("x", lb.Ellipsoid(["x"], [5], [[1]], 5), 5),
        ("x + exp(-x)", lb.Moment("x", (0, 10)), 5 + math.exp(-5)),
        ("1e14*(x > 6) + x", lb.Moment("x", (0, 10)), 5),
    ],
)
def test_no_witness_escapes_where_no_tail_can_follow(payoff, moment, truth):
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound(payoff, at_most_five(moment))
    assert truth - 1e-4 < bound.witness <= truth <= bound.value
    assert not bound.converged


def test_a_large_moment_does_not_excuse_a_small_one():
    joint = lb.Joint(["x > 1", "x > 2", "1e7*(x >= 0)"], lambda m: [m[0] + m[1] <= 1])
    bound = lb.upper_bound("(x > 1) + (x > 2)", lb.Tail(0, 1, shape="any", moments=[joint]))
    assert bound.witness == pytest.approx(1, rel=1e-6)


@pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")
def test_a_huge_penalty_does_not_excuse_a_gap():
    bound = lb.upper_bound("-1e12*(x < 1) + (x > 3)*exp(-x/1000)", any_shape(0, {"x": 2}))
    assert bound.converged == (bound.gap < 1e-3 * bound.value)
