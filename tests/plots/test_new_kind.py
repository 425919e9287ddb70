"""A third kind of facts, written as one class, gets through everything that is built around a solve."""

import json
from dataclasses import dataclass

import pytest

import lpbound as lb
from lpbound import checker
from lpbound.answers.findings import answer_payoff, findings_of
from lpbound.answers.layout import text_of
from lpbound.cli.as_json import json_of
from lpbound.core.facts.facts import Facts, Ray
from lpbound.plots.report import write_report


@dataclass(frozen=True)
class Stretch(Facts):
    """X lies from `low` to `high`."""

    low: float
    high: float
    moments: tuple = ()

    ENTRY, VERSION, KEYS = "stretch", 3, ("low", "high", "moments")
    order = 0

    @property
    def rays(self):
        return (Ray(direction=1, start=self.low, end=self.high),)

    def shape_in_words(self):
        return f"X lies from {self.low:g} to {self.high:g}."


FACTS = Stretch(0.0, 10.0, (lb.Moment("x", 1),))


@pytest.fixture(scope="module")
def findings():
    payoff = lb.expression("x >= 4")
    problem = lb.Problem((payoff,), (0.8,), FACTS, {}, False, {}, (), return_periods=(8,), per_year=1)
    return findings_of(problem, [answer_payoff(payoff, problem)])


def test_it_is_put_into_words_and_json(findings):
    lines = text_of(findings, verbose=True)
    assert lines[lines.index("Assuming:") + 1] == "  - X lies from 0 to 10."
    data = json.loads(json.dumps(json_of(findings, as_lists=True), default=float))
    assert data["threshold"] is None
    assert data["bounds"][0]["upper"]["value"] == pytest.approx(1 / 4)
    assert [level["upper"] for level in data["quantiles"]] == pytest.approx([5, 8])


@pytest.mark.slow
def test_it_is_drawn_in_a_report(findings, tmp_path):
    write_report(tmp_path / "report.html", [findings])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "X lies from 0 to 10." in page
    assert 'alt="Every distribution that fits lies in the band"' in page
    assert 'alt="The proof: the payoff lies under' in page


def test_it_is_saved_and_loaded_once_the_checker_has_its_rule(findings, tmp_path, monkeypatch):
    lb.save_certificate(tmp_path / "proof.json", *findings.bounds)
    with pytest.raises(lb.CertificateError, match="stretch"):
        lb.load_certificate(tmp_path / "proof.json")
    monkeypatch.setattr(checker, "check", lambda document: None)
    saved = lb.load_certificate(tmp_path / "proof.json")["upper"]
    assert saved.certificate.tail == FACTS
    assert saved.witness == pytest.approx(1 / 4)
