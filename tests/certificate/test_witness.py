"""Certificates of version 2: no edit gets a false witness, quantile or shortfall past either check."""

import json
import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import lpbound as lb
from lpbound import checker
from lpbound.core.certificate.witness import Escape, Ramp, Witness
from tests.documents import edited, leaves
from tests.formats.interface import FORMATS, run
from tests.reference import SOLVE_ONCE

ANY = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", (None, 1))])
EXACT = ["exact", "ellipsoid", "levels"]


def fixture(name):
    return json.loads((FORMATS / f"certificate-2-{name}.json").read_text())


def verdicts(document, folder):
    """The exit codes of the package and of the plain checker."""
    (folder / "c.json").write_text(json.dumps(document))
    return run(f"verify {folder.as_posix()}/c.json")[0], checker.main([str(folder / "c.json")])


@pytest.mark.parametrize("name", [*EXACT, "interval"])
def test_version_2_opens_whole(name):
    written, saved = fixture(name), lb.load_certificate(FORMATS / f"certificate-2-{name}.json")
    assert set(saved) == set(written) - {"format", "version", "payoff", "level", "tail"}
    for key, side in saved.items():
        assert side.certificate.value == written[key]["value"]
        if key in ("upper", "lower"):
            assert side.witness == side.certificate.reached == written[key]["witness"]["value"]


def nudges(value):
    yield from (None, "x", [], -1)
    if isinstance(value, str) and "/" in value:
        value = float(Fraction(value))
    if type(value) in (int, float):
        yield from (0, value + 1, value * 2, value * (1 + 1e-6), value * (1 - 1e-6))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")
@pytest.mark.parametrize("name", ["exact", "ellipsoid"])
def test_no_edit_lets_a_false_witness_pass(name, tmp_path, capsys):
    """What passes is solved again, as the problem now reads."""
    original, codes = fixture(name), Counter()
    for path, value in leaves(original):
        if path[-1] == "formula" or not ("witness" in path or path[0] == "tail") or "function" in str(path):
            continue
        for new in nudges(value):
            ours, plain = verdicts(edited(original, path, new), tmp_path)
            assert ours == plain, (path, new)
            codes[ours] += 1
            for sense, saved in lb.load_certificate(tmp_path / "c.json").items() if ours == 0 else ():
                claim = saved.certificate
                solve, sign = SOLVE_ONCE[sense], 1 if sense == "upper" else -1
                assert sign * saved.witness <= sign * solve(claim.payoff, claim.tail).value, (path, new)
    assert codes[1] > 100 and codes[0] > 10


@pytest.mark.parametrize("name", ["exact", "ellipsoid", "interval"])
def test_a_witness_cannot_claim_one_float_more(name, tmp_path):
    document = fixture(name)
    more = math.nextafter(document["upper"]["witness"]["value"], math.inf)
    (tmp_path / "c.json").write_text(json.dumps(edited(document, ("upper", "witness", "value"), more)))
    with pytest.raises(lb.CertificateError, match=r"not its witness.*not the claimed"):
        lb.load_certificate(tmp_path / "c.json")


@pytest.mark.parametrize(
    ("parts", "held", "fault"),
    [
        ([Ramp(0, 0), Ramp(0, 4)], {0: 1, 3: 1}, None),
        ([Ramp(0, 0), Ramp(0, 4)], {0: 1, 3: 1.01}, "misses the constraint 'x'"),
        ([Ramp(0, 4)], {0: 1}, "misses the constraint 'x'"),
        ([Ramp(0, 2), Ramp(0, 4)], {0: 1, 3: 1}, "negative"),
        ([Ramp(0, 4), Ramp(0, 4)], {0: 1, 3: 1}, "do not determine"),
        ([Ramp(0, -1), Ramp(0, 4)], {0: 1, 3: 1}, "keep within"),
        ([Ramp(0, 0), Ramp(0, 4)], {0: 1}, "one row for each"),
        ([Ramp(0, 0), Ramp(0, 5)], {0: 1, 3: 1}, "not the claimed"),
        ([Ramp(0, 0), Escape(0, 0)], {0: 1, 3: 1}, "infinite"),
        ([Escape(0, 0)], {0: 1}, "misses the constraint 'x'"),
    ],
)
def test_each_rule_on_a_witness_can_fail(parts, held, fault, tmp_path, capsys):
    bound = lb.upper_bound("x >= 4", ANY)
    witness = Witness(groups=tuple((part,) for part in parts), held=tuple(held.items()))
    certificate = replace(bound.certificate, reached=0.25, witness=witness)
    if fault is None:
        assert certificate.verify()
    else:
        with pytest.raises(lb.CertificateError, match=fault):
            certificate.verify()
    lb.save_certificate(tmp_path / "c.json", replace(bound, certificate=certificate))
    assert checker.main([str(tmp_path / "c.json")]) == (0 if fault is None else 1)


def test_an_equality_on_an_enclosed_function_is_met_in_balls():
    tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("1 - exp(-x)", 0.5)])
    bound = lb.upper_bound("x >= 2", tail, prove=True)
    assert bound.witness <= 0.5 / (1 - math.exp(-2)) <= bound.value < bound.witness * (1 + 1e-10)
    assert bound.certificate.verify()
    with pytest.raises(lb.CertificateError, match="not its witness"):
        replace(bound.certificate, reached=bound.value).verify()


@pytest.mark.slow
def test_no_edit_lets_a_false_quantile_or_shortfall_pass(tmp_path, capsys):
    """The true ends are 1/2 and 3, and the shortfall 3; mirrored, since the fixture has a lower tail."""
    original, codes = fixture("levels"), Counter()
    for path, value in leaves(original):
        for new in nudges(value) if path[0] not in ("tail", "format", "version") else ():
            document = edited(original, path, new)
            ours, plain = verdicts(document, tmp_path)
            assert ours == plain, (path, new)
            codes[ours] += 1
            if ours == 0:
                p = 1 - float(Fraction(document["level"]))
                outer, inner = 1 + math.sqrt((1 - p) / p), 1 - math.sqrt(p / (1 - p))
                assert max(document["quantile_lower"]["value"], document["shortfall"]["value"]) <= -outer
                assert document["quantile_upper"]["value"] >= -inner
    assert codes[1] > 100 and codes[0] > 10


def test_the_quantile_command_saves_its_proof(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    facts = '--threshold 0 --mass 1 --shape any --moment "x == 1" --moment "x^2 == 2"'
    assert run(f"quantile --level 4/5 {facts} --certificate q.json")[0] == 0
    code, out = run("verify q.json")
    assert code == 0
    assert "quantile at level 4/5 <= 3.0" in out and "shortfall at level 4/5 <= 3.0" in out
    assert run("quantile --level 0.5 --threshold 0 --mass 0:1 --certificate none.json")[0] == 0
    assert not (tmp_path / "none.json").exists()


def test_results_that_do_not_belong_together_are_not_saved(tmp_path):
    for other in (lb.shortfall_bound(0.95, ANY), lb.upper_bound("x > 1", ANY), lb.quantile_bounds(0.9, ANY)):
        with pytest.raises(lb.InputError):
            lb.save_certificate(tmp_path / "c.json", lb.quantile_bounds(0.9, ANY), other)
    assert not list(tmp_path.iterdir())
