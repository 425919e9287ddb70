"""What a user's type checker makes of lpbound."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
import lpbound as lb

tail = lb.Tail.from_data(lb.example_sample()).with_moments(lb.Moment("x^2 <= 60"))
print(*tail.source.notes, tail.source.resolution + 1)
print(lb.Tail.from_distribution(None, 1).source.pdf(0))
upper: float = lb.bounds("x > 30", tail, backend="highs", rtol=1e-6).upper + float(lb.upper_bound("x", tail))
lb.sweep("x > k", lambda sd: lb.Family(mean=0, sd=sd), over={"k": [1], "sd": range(3)}, workers=2).plot("k")
lb.upper_bound("x", tail, backend="higs")  # wrong
lb.upper_bound("x", tail, tolerance=0.1)  # wrong
lb.bounds("x", tail, backend="higs")  # wrong
lb.quantile_bounds(0.9, tail, backend="higs")  # wrong
lb.return_level(200, tail, year=10)  # wrong
lb.sweep("x", tail, sense="up")  # wrong
lb.Tail(0, 1, shape="concave")  # wrong
lb.Family(mean=0, shape="convex")  # wrong
lb.Tail.from_data([1, 2], method="kernel")  # wrong
"""


@pytest.mark.slow
def test_mistakes_are_found_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", str(tmp_path / "program.py")]
    found = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True).stdout
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert {int(number) for number in re.findall(r"program.py:(\d+): error", found)} == wrong, found
