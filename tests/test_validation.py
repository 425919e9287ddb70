"""The reproduction of the paper runs without the authors' files. It and the studies fail when a figure is off."""

import sys
from dataclasses import replace

import pytest

import lpbound as lb
from validation import __main__ as command
from validation import cost_study
from validation.benchmark.measure import require_sharp
from validation.paper import synthetic


@pytest.fixture(autouse=True)
def arguments(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", ["validation", "--quick", "--figures", str(tmp_path)])


@pytest.mark.slow
def test_the_quick_run_passes(capsys, tmp_path):
    assert command.main() == 0
    assert "danish.csv (give --data)" in capsys.readouterr().out
    assert {path.stem for path in tmp_path.iterdir()} == {"entropic-risk", "newsvendor", "ratio-maps"}


def test_a_wrong_figure_fails_the_run(monkeypatch, capsys):
    monkeypatch.setattr(command, "PARTS", [synthetic.table_1])
    monkeypatch.setattr(synthetic, "THRESHOLD", 3.09)
    assert command.main() == 1
    assert "FAIL" in capsys.readouterr().out


def test_a_wrong_or_unconverged_result_ends_the_benchmark():
    bound = lb.upper_bound("x >= 2", lb.Family(mean=0, variance=1))
    require_sharp(bound, 0.2)
    for wrong, reference in ((bound, 0.2000001), (replace(bound, converged=False), 0.2)):
        with pytest.raises(SystemExit, match="Wrong or unconverged"):
            require_sharp(wrong, reference)


def test_the_cost_study_notices_a_bound_on_the_unsafe_side():
    case = cost_study.Case("x >= 2", lb.Family(mean=0, variance=1), "upper", 0.2)
    assert (cost_study.verdict(case), cost_study.verdict(case._replace(truth=0.2001))) == ("sharp", "FALSE")
