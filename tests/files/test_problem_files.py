"""Problem files, `lpbound solve` and `lpbound sweep`."""

import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import lpbound as lb
from lpbound.cli import main

ROOT = Path(__file__).parents[2]
TAIL = "version = 1\nthreshold = 0\nmass = 1\ndensity = 1\nslope = -1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/formats", tmp_path / "in")
    monkeypatch.chdir(tmp_path)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_version_1_opens_whole(capsys):
    problem = lb.read_problem("in/problem-1.toml")
    sample = lb.read_sample("in/problem-1.csv")
    facts = lb.Moment("x^2", (None, 40)), lb.Moment("x > 20", (0, 0.01), "large")
    tail = lb.Tail.from_data(sample, 3, 0.9, resolution=0.1, endpoint=1000).with_moments(*facts)
    assert (problem.tail, problem.payoffs) == (tail, (lb.exceedance(10), lb.layer(5, 3)))
    assert problem.options == {"rtol": 1e-8, "backend": "highs", "max_rounds": 30, "prove": False}
    assert main(["solve", "in/problem-1.toml", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["bounds"][1]["upper"]["value"] == pytest.approx(lb.upper_bound(lb.layer(5, 3), tail).value)
    assert found["bounds"][0]["comparison"]["empirical"] == (sample > 10).mean()
    assert found["quantiles"][0]["upper"] == pytest.approx(lb.quantile_bounds(0.99, tail).upper)
    assert (
        lb.load_certificate("in/proof-2.json")["upper"].certificate.value
        == found["bounds"][1]["upper"]["value"]
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(encoding):
    Path("p.toml").write_bytes(f'# Schäden\n{TAIL}payoffs = "x > 3"\n'.replace("\n", "\r\n").encode(encoding))
    assert lb.read_problem("p.toml").tail == lb.Tail(0, 1, 1, -1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TAIL + 'payoff = "x > 3"', "Did you mean 'payoffs'"),
        (TAIL + 'payoffs = "1"\nmoments = [{function = "x", vaule = 1}]', "Did you mean 'value'"),
        (TAIL.replace("version = 1", ""), "lacks the key 'version'"),
        (TAIL.replace("version = 1", "version = 2\nnew = 1"), "newer lpbound"),
        (TAIL, "nothing to bound"),
        (TAIL + 'payoffs = "1"\ndist = "expon"', "in one way"),
        (TAIL + 'payoffs = "1"\nconfidence = 0.9', "only to a file"),
        (TAIL + 'payoffs = "1"\nreport = "../page.html"', "within the problem's folder"),
        (TAIL + 'payoffs = "1"\ncertificate = "notes.txt"', "end in .json"),
        (TAIL + "payoffs = [1", "not valid TOML"),
        (TAIL + "a" + ".a" * 10**5 + " = 1", "nested"),
        (TAIL + 'payoffs = "x > {c}"\n[ranges]\nc = [1]', "lpbound sweep"),
    ],
    ids=lambda value: value[-24:],
)
def test_mistakes_are_named(text, cause):
    Path("p.toml").write_text(text)
    with pytest.raises(lb.InputError, match=f"p.toml.*{cause}"):
        lb.read_problem("p.toml")


def test_one_failing_payoff_loses_no_other(capsys):
    Path("p.toml").write_text(TAIL + 'payoffs = ["x", "x > 3"]')
    assert main(["solve", "p.toml", "--json"]) == 2
    first, second = json.loads(capsys.readouterr().out)["bounds"]
    assert "infinite" in first["error"]
    assert second["upper"]["value"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "line",
    [
        "solve in/problem-1.toml --report in/problem-1.csv",
        "solve in/problem-1.toml --report in/../in/problem-1.toml",
        "bound in/problem-1.csv --payoff x>9 --certificate in/problem-1.csv",
        "bound in/problem-1.csv --payoff x>9 --certificate same --report same",
        "sweep in/sweep-1.json --output in/sweep-1.json",
        "sweep in/sweep-1.json --output in/problem-1.csv",
    ],
)
def test_nothing_is_written_over(line):
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    assert main(line.split()) == 2
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_a_sweep_of_version_1(capsys):
    assert main(["sweep", "in/sweep-1.json"]) == 0
    out, err = capsys.readouterr()
    found = rows(out)
    assert [row["level"] for row in found[8::2]] == ["2.0", "2.1", "2.2", "2.3"]
    assert all(row["error"].startswith("InfeasibleError") for row in found[:8])
    assert [float(row["value"]) for row in found[8:]] == pytest.approx([0.5, 0] * 4)
    assert found[9]["payoff"] == "'-(x > 2)"
    assert "8 of 16" in err


def test_ranges_in_the_tail_and_under_a_power(capsys):
    ranges = "[ranges]\nc = [-2]\nmass = { from = 0.5, to = 2, count = 3, log = true }"
    Path("p.toml").write_text(
        'version = 1\nthreshold = 0\nmass = [0, "{mass}"]\npayoffs = "{c}^2"\n' + ranges
    )
    main(["sweep", "p.toml"])
    first, second, third = rows(capsys.readouterr().out)
    assert [float(row["value"]) for row in (first, second)] == pytest.approx([2, 4])
    assert "mass is a probability" in third["error"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('payoffs = "x > {levle}"\n[ranges]\nlevel = [1]', "Did you mean 'level'"),
        ('payoffs = "x > 1"\n[ranges]\nlevel = [1]', "not used"),
        ('payoffs = "y > {c}"\n[ranges]\nc = [1]', "Unknown name"),
        ('payoffs = "x > {c}"\n[ranges]\nc = {from = 0, to = 1, step = 1e-300}', "at most"),
    ],
)
def test_mistakes_in_ranges(text, cause, capsys):
    Path("p.toml").write_text(TAIL + text)
    assert main(["sweep", "p.toml", "--output", "rows.csv"]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("rows.csv").exists()


@pytest.mark.slow
def test_a_sweep_resumes_from_any_byte_but_only_the_same_sweep():
    line = ["sweep", "in/sweep-1.json", "--output", "rows.csv"]
    main(line)
    whole = Path("rows.csv").read_bytes()
    for cut in (
        0,
        9,
        whole.index(b"\n") + 1,
        whole.index(b"\n") + 2,
        len(whole) - 200,
        len(whole) - 1,
        len(whole),
    ):
        Path("rows.csv").write_bytes(whole[:cut])
        assert main(line) == 0
        assert Path("rows.csv").read_bytes() == whole
    assert main([*line, "--sense", "lower"]) == 2
    assert Path("rows.csv").read_bytes() == whole


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_keeps_the_rows(workers, capsys):
    Path("p.toml").write_text(
        TAIL + 'payoffs = "{c} < x < 9"\n[ranges]\nc = {from = 1, to = 8, count = 1500}'
    )
    line = ["sweep", str(Path("p.toml").resolve()), "--output", str(output := Path("rows.csv").resolve())]
    # A job in the background inherits an order to ignore Ctrl-C, which a terminal's does not.
    script = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from lpbound.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, *line, "--workers", workers]
    with subprocess.Popen(
        command, cwd=ROOT, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as running:
        while running.poll() is None and (not output.exists() or output.stat().st_size < 3000):
            time.sleep(0.01)
        os.killpg(running.pid, signal.SIGINT)
        assert (running.stderr.read(), running.wait()) == ("interrupted\n", 130)
    kept = output.read_text()
    assert 10 < len(rows(kept)) < 1500
    assert main(line) == 0
    assert output.read_text().startswith(kept)
    assert [int(row["index"]) for row in rows(output.read_text())] == list(range(1500))
