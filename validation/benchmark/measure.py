"""Timing, peak memory, the check that a result is right, and one line of results."""

from __future__ import annotations

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any


def timed(run: Callable[[], Any], repeats: int = 7) -> tuple[float, Any]:
    """The median processor time of `run`, and its result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = run()
        times.append(time.process_time() - start)
    return statistics.median(times), result


def alone(run: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """The result of `run` in a fresh process, and that process's peak memory in MB."""
    # A spawned process inherits its parent's peak; one forked from a small server does not.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_with_peak, run, *args).result()


def _with_peak(run: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    result = run(*args)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def require(condition: Any, what: str) -> None:
    """A time counts only if its result is right, so a wrong one ends the benchmark."""
    if not condition:
        raise SystemExit(f"Wrong or unconverged: {what}")


def require_sharp(
    bound: Any, reference: float | None = None, *, rtol: float = 2e-9, floor: float = 0.0
) -> None:
    """The bound has converged, and agrees with the reference. Without one, both its sides are checked again."""
    require(getattr(bound, "converged", True), repr(bound))
    if reference is None:
        require(bound.certificate.verify(), repr(bound))
    else:
        require(abs(bound.value - reference) <= rtol * abs(reference) + floor, f"{bound!r} for {reference!r}")


def report(name: str, value: float, *, detail: str = "") -> None:
    print(f"{name}: {value:.3g}{detail and '; '}{detail}", flush=True)
