"""The reproduction of the paper runs without the authors' files, and fails when a figure is off."""

import sys

import pytest

from validation import __main__ as command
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
