"""Edited certificates on ratios and covers are refused, by the plain checker and by the package's own check alike."""

import copy
import json
from dataclasses import replace

import pytest

import lpbound as lb
from lpbound import checker
from lpbound.files import certificates
from tests.documents import edited

HUMP = lb.Family(mean=0, variance=1, shape="unimodal")
RESULTS = {
    "ratio": lambda: lb.upper_bound("E[X | X > -1.25]", lb.Family(mean=0, variance=1)),
    "rare": lambda: lb.lower_bound("P(X > 8 | X > 6)", lb.Tail(0, 1, endpoint=10)),
    "mode": lambda: lb.upper_bound("x >= 3", HUMP, rtol=1e-3),
    "mean": lambda: lb.lower_bound("(x - 0.625)^2", lb.Family(mean=(-1, 1), variance=2), rtol=1e-2),
    "level": lambda: lb.quantile_bounds(0.95, HUMP, rtol=1e-2),
}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    path, found = tmp_path_factory.mktemp("proofs") / "proof.json", {}
    for name, result in RESULTS.items():
        lb.save_certificate(path, result())
        found[name] = json.loads(path.read_text())
    return found


@pytest.fixture
def verdicts(tmp_path, monkeypatch):
    """Whether each of the two checks, by itself, accepts a document."""
    monkeypatch.setattr(certificates, "_run_plain_checker", lambda *_: None)

    def accepts(check, argument):
        try:
            return bool(check(argument))
        except (checker.NotProved, lb.CertificateError):
            return False

    def both(document):
        (tmp_path / "proof.json").write_text(json.dumps(document))
        return accepts(checker.check, document), accepts(lb.load_certificate, tmp_path / "proof.json")

    return both


def claim_in(document):
    return next(document[key] for key in ("upper", "lower", "quantile_upper") if key in document)


@pytest.mark.parametrize("name", RESULTS)
def test_the_file_as_written_passes_and_needs_version_4(name, documents, verdicts):
    assert documents[name]["version"] == 4 and verdicts(documents[name]) == (True, True)
    assert verdicts(documents[name] | {"version": 3}) == (False, False)


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("ratio", ("upper", "value"), 0.7999),
        ("ratio", ("upper", "witness", "value"), 0.8001),
        ("ratio", ("upper", "dual"), [0, 0, 0]),
        ("ratio", ("upper", "dual", 0), 0.5),
        ("ratio", ("payoff", "denominator", "pieces"), [[0.5]]),
        ("rare", ("lower", "value"), 1e-300),
        ("mode", ("upper", "value"), 0.0444),
        ("mode", ("upper", "worst", "at"), 0.25),
        ("mode", ("upper", "cover", 0, "cell", 0), -1e9),
        ("mode", ("upper", "cover", -1, "cell", 1), 1e9),
        ("mode", ("upper", "cover", 1, "proofs", 0, "origin"), 0.123),
        ("mode", ("upper", "cover"), []),
        ("mode", ("family", "shape"), "any"),
        ("mode", ("family", "mean"), [-1, 1]),
        ("mean", ("lower", "value"), 2.001),
        ("mean", ("family", "mean"), [-1, 1.5]),
        ("mean", ("family", "mean"), [-1, None]),
        ("mean", ("family", "variance"), [1.9, 2]),
        ("mean", ("lower", "worst", "at"), 1.5),
        ("level", ("quantile_upper", "value"), 2.8),
        ("level", ("quantile_lower", "value"), -0.19),
        ("level", ("level",), 0.96),
    ],
)
def test_an_edit_is_refused(name, path, value, documents, verdicts):
    assert verdicts(edited(documents[name], path, value)) == (False, False)


@pytest.mark.parametrize("name", ["mode", "mean", "level"])
def test_a_cover_with_a_gap_is_refused(name, documents, verdicts):
    for position in range(len(claim_in(documents[name])["cover"])):
        document = copy.deepcopy(documents[name])
        del claim_in(document)["cover"][position]
        assert verdicts(document) == (False, False)


def test_a_cell_needs_a_proof_from_each_end(documents, verdicts):
    cells = documents["mode"]["upper"]["cover"]
    first, second = cells[1]["proofs"]
    for proofs in ([first], [second], [first, first], [second, first]):
        assert verdicts(edited(documents["mode"], ("upper", "cover", 1, "proofs"), proofs)) == (False, False)


def test_one_mode_does_not_stand_for_all(documents, verdicts):
    document = documents["mode"]
    worst = document["upper"]["worst"]
    assert verdicts(document | {"upper": worst["claim"]}) == (False, False)
    proof = {"origin": worst["origin"], "claim": worst["claim"]}
    halves = [{"cell": cell, "proofs": [proof]} for cell in ([None, worst["at"]], [worst["at"], None])]
    assert verdicts(edited(document, ("upper", "cover"), halves)) == (False, False)


def test_a_cell_is_not_empty_for_being_called_so(documents, verdicts):
    document = copy.deepcopy(documents["mode"])
    proof = next(p for cell in document["upper"]["cover"] for p in cell["proofs"] if "claim" in p)
    proof["empty"] = proof.pop("claim")
    assert verdicts(document) == (False, False)
    proof["empty"]["value"] = -1
    assert verdicts(document) == (False, False)


def test_a_witness_in_which_the_condition_never_occurs_is_refused(documents, verdicts):
    witness = {"value": 0, "parts": [{"ramps": [1]}], "held": [[0, 1]], "lengths": [1], "masses": [1]}
    witness |= {"escaped_moment": 0, "escaped_degree": 0, "reach": 1}
    assert verdicts(edited(documents["rare"], ("lower", "witness"), witness)) == (False, False)
    longer = witness | {"parts": [{"ramps": [7]}], "lengths": [7]}
    assert verdicts(edited(documents["rare"], ("lower", "witness"), longer)) == (True, True)


def test_a_formula_must_be_that_of_the_ratio(documents, verdicts):
    assert verdicts(edited(documents["ratio"], ("payoff", "formula"), "E[X | X > 0]")) == (True, False)


def test_a_cover_in_memory_is_tied_to_its_question():
    certificate = RESULTS["mode"]().certificate
    for change in ({"payoff": lb.exceedance(1)}, {"reached": 0.05}, {"tail": replace(HUMP, variance=2)}):
        with pytest.raises(lb.CertificateError):
            replace(certificate, **change).verify()
