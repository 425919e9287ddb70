"""Sweeps in serial, on cores, and on a local Dask cluster."""

import csv
import subprocess
import sys
from itertools import count, islice
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import lpbound as lb
from lpbound.cli import main

TAIL = lb.Tail(0, 1, 1, -1)


def lambdas(n):
    return [lambda x, c=c: np.exp(-c * x) for c in np.linspace(0.1, 2, n)]


def test_rows_come_in_order_and_failures_stay_in_theirs():
    table = lb.sweep(["x > 3", "nonsense", "x"], [TAIL, lb.Tail(0, 0.4, 1, -1)])
    assert [row.index for row in table] == list(range(6))
    assert table[0].value == pytest.approx(0.5)
    kinds = [row.error and row.error.split(":")[0] for row in table]
    assert kinds == [None, "InfeasibleError", "InputError", "InputError", "UnboundedError", "InfeasibleError"]
    assert table.to_pandas()["value"].isna().tolist() == [False] + [True] * 5


def test_pairs():
    table = lb.sweep(["x > 3", "x > 0.5"], [TAIL, lb.Tail(0, 0.5, 1, -1)], paired=True, sense="lower")
    assert [row.value for row in table] == pytest.approx([0, 0.125], abs=1e-9)
    with pytest.raises(lb.InputError, match="as many"):
        lb.sweep(["x > 3"], [TAIL, TAIL], paired=True)


def test_an_endless_sweep_streams():
    rows = lb.iter_sweep((lb.exceedance(level) for level in count(2)), TAIL)
    assert [row.value for row in islice(rows, 3)] == pytest.approx([0.5] * 3)


def test_csv_holds_no_formula_cells(tmp_path):
    lb.sweep(["-(x > 3)", "=1+1", "@x"], TAIL, sense="lower").to_csv(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["payoff"] for row in rows] == ["'-(x > 3)", "'=1+1", "'@x"]
    assert float(rows[0]["value"]) == pytest.approx(-0.5)


@pytest.mark.slow
def test_two_cores_give_the_serial_numbers():
    payoffs = lambdas(20) + [lb.interval(low, low + 1) for low in np.linspace(1, 3, 200)]
    assert lb.sweep(payoffs, TAIL, workers=2) == lb.sweep(payoffs, TAIL)


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_a_sweep_runs_under_any_back_end_of_joblib(backend):
    payoffs = ["x > 3", *lambdas(1)]
    with joblib.parallel_config(backend=backend):
        assert lb.sweep(payoffs, TAIL, workers=2) == lb.sweep(payoffs, TAIL)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_serial_numbers(capsys):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        line = ["sweep", str(Path(__file__).parents[1] / "formats/sweep-1.json")]
        printed = [
            (main(line + flags), capsys.readouterr().out)
            for flags in ([], ["--scheduler", cluster.scheduler_address])
        ]
        assert printed[0] == printed[1]
        rows = lb.iter_sweep(lambdas(260), TAIL, client=client)
        first = next(rows)
        psutil.Process(cluster.workers[0].pid).kill()
        found = (first, *rows)
    assert found == lb.sweep(lambdas(260), TAIL)
    assert not any(row.error for row in found)


UNDER_DASK = """
import joblib, numpy as np, lpbound as lb
from distributed import Client

payoffs = ["x > 3", "nonsense", lambda x: np.exp(-x), *(lb.exceedance(c) for c in range(70))]
tail = lb.Tail(0, 1, 1, -1)
options = {"processes": False, "n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
with Client(**options), joblib.parallel_config(backend="dask"):
    assert next(lb.iter_sweep(payoffs, tail, workers=-1)).error is None
    table = lb.sweep(payoffs, tail, workers=2)
assert table == lb.sweep(payoffs, tail)
"""


@pytest.mark.slow
def test_a_sweep_runs_under_the_dask_back_end_of_joblib():
    """In a process of its own, so that a sweep that hangs can be ended."""
    subprocess.run([sys.executable, "-c", UNDER_DASK], check=True, timeout=120)
