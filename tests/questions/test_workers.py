"""The workers of a sweep end with their parent, however that ends."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from lpbound.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")]

ENDLESS = """
import itertools, signal, lpbound as lb

rows = lb.iter_sweep(map(lb.exceedance, itertools.count(2)), lb.Tail(0, 1, 1, -1), workers=2)
next(rows)
assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
print("started", flush=True)
for row in rows:
    pass
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def stopped_afterwards(arguments, stop):
    """A Python process that gets the signal `stop` when the block ends, and must leave no process behind."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as parent:
        children = []
        try:
            yield parent
            children = psutil.Process(parent.pid).children(recursive=True)
            parent.send_signal(stop)
            assert parent.wait() == -stop
            assert len(children) >= 2
            wait_until(lambda: all(map(has_ended, children)))
        finally:
            for process in (parent, *children):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_a_program(stop):
    with stopped_afterwards(["-c", ENDLESS], getattr(signal, stop)) as parent:
        assert parent.stdout.readline() == b"started\n"


def test_workers_end_with_the_command_which_then_resumes(tmp_path):
    problem, rows, whole = (tmp_path / name for name in ("sweep.json", "rows.csv", "whole.csv"))
    settings = {"version": 1, "threshold": 0, "mass": 1, "density": 1, "slope": -1, "payoffs": ["x > {c}"]}
    problem.write_text(json.dumps(settings | {"ranges": {"c": {"from": 1, "to": 5, "count": 1000}}}))
    line = ["sweep", str(problem), "--output"]
    with stopped_afterwards(["-m", "lpbound", *line, str(rows), "--workers", "2"], signal.SIGTERM):
        wait_until(lambda: rows.exists() and rows.read_bytes().count(b"\n") > 1)
    assert main([*line, str(rows)]) == main([*line, str(whole)]) == 0
    assert rows.read_bytes() == whole.read_bytes()
