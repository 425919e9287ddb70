"""Saved certificates: they come back whole, and no edit gets a false claim through."""

import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lpbound as lb
from lpbound.cli import main
from tests.documents import edited, leaves
from tests.reference import SOLVE, SOLVE_ONCE, load, problem_of

FORMATS = Path(__file__).parents[1] / "formats"
TAIL = lb.Tail(0, 1, 1, -1)


def fixture(kind):
    return json.loads((FORMATS / f"certificate-1-{kind}.json").read_text())


@pytest.fixture
def check(tmp_path):
    def check(document):
        (tmp_path / "c.json").write_text(document if isinstance(document, str) else json.dumps(document))
        return lb.load_certificate(tmp_path / "c.json")

    return check


@pytest.mark.parametrize(
    ("kind", "proof"),
    [("exact", "exact"), ("ellipsoid", "exact"), ("interval", "interval"), ("numerical", "numerical")],
)
def test_version_1_opens_whole(kind, proof):
    saved, written = (
        lb.load_certificate(FORMATS / f"certificate-1-{kind}.json")["upper"],
        fixture(kind)["upper"],
    )
    claim = saved.certificate
    assert (claim.value, claim.proof, saved.witness) == (written["value"], proof, written["witness"]["value"])
    assert claim.dual == tuple(map(Fraction, written["dual"]))
    assert bool(claim.assumptions) == (proof == "numerical")
    assert claim.value == pytest.approx(lb.upper_bound(claim.payoff, claim.tail).value, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("name", ["convex", "moments"])
def test_reference_cases_come_back_with_every_digit(name, tmp_path):
    for case in (case for case in load(name)[::2] if "upper" in case):
        bounds = [solve(*problem_of(case), backend="highs") for solve in SOLVE.values()]
        lb.save_certificate(tmp_path / "c.json", *bounds)
        for bound, saved in zip(bounds, lb.load_certificate(tmp_path / "c.json").values(), strict=True):
            assert (saved.certificate, saved.witness) == (bound.certificate, bound.witness)
            assert saved.worst_case == bound.worst_case


def edits(value):
    yield from (None, "x", [], {}, True)
    if isinstance(value, float | int):
        yield from (
            0.0,
            -value,
            value + 1,
            value * 2,
            value / 2,
            value * (1 + 1e-6),
            value * (1 - 1e-6),
            1e308,
        )
    elif value is None:
        yield from (4.5, 100.0)
    else:
        yield from ("exact", "interval", "lower", "any", "1/3", "4 < x < 6", "exp(-1.9*x)", f"{value} + 1e-6")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["exact", "ellipsoid", "interval", "numerical"])
def test_no_edit_of_any_field_lets_a_false_claim_pass(kind, check):
    """With the witness gone, the proof stands alone. What passes is solved again, as the problem now reads."""
    original, refused, passed = fixture(kind), 0, 0
    for sense in set(SOLVE) & set(original):
        original[sense]["witness"] = None
    for path, value in leaves(original, most=2 if kind in ("interval", "numerical") else 9):
        for new in edits(value):
            try:
                sides = check(edited(original, path, new))
            except lb.LpboundError:
                refused += 1
                continue
            passed += 1
            for sense, saved in sides.items():
                claim = saved.certificate
                try:
                    reached = SOLVE_ONCE[sense](claim.payoff, claim.tail).witness
                except lb.InfeasibleError:
                    continue
                except lb.SolverError:
                    # The exact checker takes numbers that the solver's floats cannot.
                    assert new == 1e308
                    continue
                slack = 1e-8 if kind == "ellipsoid" else 1e-12
                assert (claim.value - reached) * (1 if sense == "upper" else -1) >= -slack, (path, new)
    assert refused > passed > 0


def test_the_claim_cannot_be_lowered_by_one_float_past_what_the_dual_proves(check):
    document = fixture("exact")
    value = document["upper"]["value"]
    assert check(edited(document, ("upper", "value"), 2 * value))["upper"].certificate.value == 2 * value
    with pytest.raises(lb.CertificateError, match="not the claimed"):
        check(edited(document, ("upper", "value"), math.nextafter(value, 0)))


@pytest.mark.parametrize("kind", ["interval", "numerical"])
def test_a_spike_added_to_the_formula_is_caught(kind, check):
    with pytest.raises(lb.CertificateError, match="enclose"):
        check(edited(fixture(kind), ("payoff", "formula"), "exp(-2*x) + exp(-1e16*(x - 0.77)^2)"))


def test_a_proof_cannot_be_called_stronger_than_it_is(check):
    with pytest.raises(lb.CertificateError, match="calls its proof"):
        check(edited(fixture("numerical"), ("upper", "proof"), "interval"))


@pytest.mark.parametrize("path", [("value",), ("masses", 0), ("lengths", 0), ("escaped_moment",)])
def test_an_edited_witness_is_caught(path, check):
    with pytest.raises(lb.CertificateError, match="witness"):
        check(edited(fixture("exact"), ("upper", "witness", *path), 0.004))


@pytest.mark.parametrize(
    ("path", "new", "cause"),
    [
        (("upper", "dual", 0), "1/" + "7" * 5000, "4,000 digits"),
        (("upper", "dual"), [f"1/{10**3000 + i}" for i in range(4)], "4,000 digits"),
        (("upper", "dual", 0), "1e999999999", "1/3"),
        (("payoff",), {"formula": "9^9^9^9"}, "too large"),
        (("payoff",), {"formula": "(" * 4000 + "x" + ")" * 4000}, "Nesting"),
        (("payoff", "pieces", 0), [1.0] * 99, "limit"),
        (("version",), 5, "newer lpbound"),
        (("tail", "mas"), 1, "Did you mean 'mass'"),
    ],
)
def test_limits_and_mistakes_are_named(path, new, cause, check):
    with pytest.raises(lb.LpboundError, match=cause):
        check(edited(fixture("exact"), path, new))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": ' + "[" * 10**5, "nested"),
        ('{"a": 1, "a": 2}', "repeated"),
        ('{"a": ' + "9" * 9999 + "}", "digits"),
    ],
    ids=["deep", "twice", "long"],
)
def test_malformed_json(text, cause, check):
    with pytest.raises(lb.InputError, match=cause):
        check(text)


def test_a_callable_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(lb.InputError, match="callable"):
        lb.save_certificate(tmp_path / "c.json", lb.upper_bound(np.tanh, TAIL))
    assert not list(tmp_path.iterdir())


def test_a_mirrored_function_is_not_saved_under_its_old_label(tmp_path):
    lb.save_certificate(tmp_path / "c.json", lb.upper_bound(lb.interval(-2, -1).mirrored(), TAIL))
    assert "formula" not in json.loads((tmp_path / "c.json").read_text())["payoff"]


@pytest.mark.parametrize("kind", ["exact", "ellipsoid", "interval"])
def test_verify_imports_no_solver(kind):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['cvxpy', 'highspy', 'scipy']));"
        "from lpbound.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "verify", FORMATS / f"certificate-1-{kind}.json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=FORMATS.parents[1])
    assert done.returncode == 0, done.stderr
    assert f"<= {fixture(kind)['upper']['value']!r}\nfor every distribution" in done.stdout


def test_verify_exits_with_1_for_a_false_claim(tmp_path, capsys):
    document = fixture("exact")
    document["upper"]["value"] *= 0.999
    (tmp_path / "c.json").write_text(json.dumps(document))
    assert main(["verify", str(tmp_path / "c.json")]) == 1
    assert main(["verify", str(tmp_path / "missing.json")]) == 2
    assert capsys.readouterr().out == ""


def test_a_formula_that_is_defined_nowhere_proves_nothing(check):
    document = edited(fixture("interval"), ("upper", "witness"), None)
    with pytest.raises(lb.CertificateError):
        check(edited(document, ("payoff", "formula"), "exp(-2*x) + 0*log(-1 - x)"))


@pytest.mark.parametrize("cut", [5e-324, "1/" + "3" * 400])
def test_a_deep_sliver_in_a_sampled_envelope_is_caught(cut, check):
    document = fixture("numerical")
    sliver = {"breaks": [0.0, cut], "pieces": [[-1e308], [1.0]], "units": [1.0, 1.0], "points": [1.0, 1.0]}
    document["upper"]["envelopes"][0]["upper"] |= sliver
    document["upper"] |= {"dual": [1.0, 0.0, 0.0], "value": 1.0, "witness": None}
    with pytest.raises(lb.CertificateError, match="enclose"):
        check(document)


def test_a_sampled_envelope_from_another_machine_passes(check):
    """There the last digits differ, which a nudge outwards stands for."""
    document = fixture("numerical")
    document["upper"]["envelopes"][0]["lower"]["pieces"][0][0] -= 1e-15
    assert check(document)["upper"].certificate.proof == "numerical"


def test_a_witness_cannot_set_its_own_tolerance(tmp_path, check):
    bound = lb.upper_bound("x", lb.Tail(0, 1, shape="any", moments=[lb.Moment("x^2", (None, 4))]))
    lb.save_certificate(tmp_path / "own.json", bound)
    document = json.loads((tmp_path / "own.json").read_text())
    document["upper"]["witness"] |= {"reach": 1e12, "value": 1000.0}
    with pytest.raises(lb.CertificateError, match="witness"):
        check(document)
