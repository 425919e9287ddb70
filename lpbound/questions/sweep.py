"""Many bounds at once: in this process, on several cores, or on a Dask cluster."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from typing import Any, Never, Unpack

from lpbound.base.checks import Sense, one_of, shown, whole_number
from lpbound.base.errors import InputError, warn_of
from lpbound.base.quiet import ignoring_warnings_of
from lpbound.core.engine.options import USUAL_RTOL, BackendName, SolverOptions, options_of, refuse_unknown
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.questions.bounds import solve_next
from lpbound.questions.combinations import Combinations, FactsOfNames, Failure
from lpbound.questions.review import reviewer_of
from lpbound.questions.sweep_table import SweepRow, SweepTable, threshold_of
from lpbound.questions.workers import worker_initializer

Pair = tuple[PayoffLike, Facts | Failure]


class SweepOptions(SolverOptions, total=False):
    over: Mapping[str, Iterable[Any]] | None
    sense: Sense
    paired: bool
    workers: int
    client: Any
    progress: bool | None


# Problems in one task: enough to pay for sending it, few enough to keep results coming.
BATCH = 64


def sweep(
    payoffs: PayoffLike | Iterable[PayoffLike],
    tails: Facts | Iterable[Facts] | FactsOfNames,
    **options: Unpack[SweepOptions],
) -> SweepTable:
    """Many bounds in one table.

    Parameters
    ----------
    payoffs : one payoff, or an iterable of them
    tails : one Tail or Family, an iterable of them, or a function of some names of `over`
    **options
        Those of `iter_sweep`, such as `over`.

    Returns
    -------
    SweepTable
        Every row of `iter_sweep`.

    Raises
    ------
    InputError
        If an option is malformed or unknown. A problem that fails has the reason in its row.

    Examples
    --------
    >>> import lpbound as lb
    >>> table = lb.sweep([lb.exceedance(c) for c in (0.5, 3)], lb.Tail(0, 1, 1, -1))
    >>> [round(row.value, 6) for row in table]
    [0.625, 0.5]

    Cantelli's inequality, over named numbers:

    >>> lb.sweep("x >= k", lambda sd: lb.Family(mean=0, sd=sd), over={"sd": [1, 2], "k": [1, 3]})
    sd  k  payoff  upper bound
    1   1  x >= k          0.5
    1   3  x >= k      0.10001
    2   1  x >= k      0.80001
    2   3  x >= k       0.3077
    """
    return SweepTable(iter_sweep(payoffs, tails, **options))


def iter_sweep(
    payoffs: PayoffLike | Iterable[PayoffLike],
    tails: Facts | Iterable[Facts] | FactsOfNames,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    sense: Sense = "upper",
    paired: bool = False,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    rtol: float = USUAL_RTOL,
    backend: BackendName | None = None,
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool | None = None,
    **unknown: Never,
) -> Iterator[SweepRow]:
    """A row for each problem, in order, as they finish; nothing is kept.

    Parameters
    ----------
    payoffs : one payoff, or an iterable of them
    tails : one Tail or Family, an iterable of them, or a function of some names of `over`
        Every payoff meets every tail, the tails varying fastest. Put similar problems next to each other.
    over : dict from a name to its values, optional
        Each payoff is bounded at every combination of the values, the last name varying fastest. Formulas use the
        names, and a function for `tails` has them as its parameters. Each name becomes a column.
    sense : "upper" or "lower"
    paired : bool
        The i-th payoff meets only the i-th tail.
    workers : int
        The number of processes; −1 for every core.
    client : dask.distributed.Client, optional
        A cluster to run on.
    progress : bool, optional
        Whether to show a progress bar. By default, on a terminal.
    rtol, backend, solver, max_rounds, prove, **unknown
        As for `upper_bound`, but the back end is "highs" wherever that can do the job.

    Returns
    -------
    iterator of SweepRow

    Raises
    ------
    InputError
        If an option is malformed or unknown. A problem that fails has the reason in its row.

    Examples
    --------
    >>> import lpbound as lb
    >>> rows = lb.iter_sweep(["x > 3", "x"], lb.Tail(0, 1, 1, -1))
    >>> round(next(rows).value, 6), next(rows).error.split(":")[0]
    (0.5, 'UnboundedError')
    """
    refuse_unknown(unknown, tuple(SweepOptions.__annotations__))
    options: dict[str, Any] = {
        "rtol": rtol,
        "backend": backend,
        "solver": solver,
        "max_rounds": max_rounds,
        "prove": prove,
    }
    options_of(TailFacts(0, 1), **options)
    task = _Solve(one_of(sense, "sense", ("upper", "lower")), options)
    if whole_number(workers, "workers", -1, 4096) == 0:
        raise InputError("workers must be at least 1, or -1 for every core.")
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client must be a dask.distributed.Client, not {shown(client)}.")
    if over is not None and paired:
        raise InputError("Give over or paired, not both.")
    named = None if over is None else Combinations(payoffs, tails, over)
    pairs, count = _pairs(payoffs, tails, paired) if named is None else (named.problems(), named.count)
    pairs = _with_review(pairs)
    batches = iter(partial(_take, enumerate(pairs)), [])
    if client is None and workers == 1:
        rows = task.rows(enumerate(pairs))
    else:
        done = _on_cores(task, batches, workers) if client is None else _on_cluster(task, batches, client)
        rows = (row for batch in done for row in batch)
    if named is not None:
        rows = named.labelled(rows)
    if not (sys.stderr.isatty() if progress is None else progress):
        return rows
    from tqdm import tqdm

    with_bar: Iterable[SweepRow] = tqdm(rows, total=count, unit="bound")
    return iter(with_bar)


@dataclass(frozen=True)
class _Solve:
    sense: Sense
    options: dict[str, Any]

    def __call__(self, batch: list[tuple[int, Pair]]) -> list[SweepRow]:
        return list(self.rows(batch))

    def rows(self, problems: Iterable[tuple[int, Pair]]) -> Iterator[SweepRow]:
        """Each batch starts afresh, so the numbers do not depend on who else solves what."""
        chain = Chain()
        for index, (payoff, tail) in problems:
            if index % BATCH == 0:
                chain = Chain()
            yield self._row(index, payoff, tail, chain)

    def _row(self, index: int, payoff: PayoffLike, facts: Facts | Failure, chain: Chain) -> SweepRow:
        label = payoff if isinstance(payoff, str) else None
        try:
            payoff = as_quantity(payoff)
            label = payoff.label
            if not isinstance(facts, Failure):
                options = options_of(facts, **self.options)
                return SweepRow.of(index, solve_next(chain, payoff, facts, self.sense, options))
            failure = facts
        except Exception as error:  # one problem's failure, of whatever kind, must not lose the others
            failure = facts if isinstance(facts, Failure) else Failure.of(error)
        threshold = threshold_of(facts) if isinstance(facts, Facts) else None
        return SweepRow(index, label or shown(payoff), threshold, self.sense, error=failure.reason)


def _pairs(payoffs: Any, tails: Any, paired: bool) -> tuple[Iterator[Pair], int | None]:
    """The problems, and their number if it is known."""
    one_payoff, one_tail = isinstance(payoffs, str) or callable(payoffs), isinstance(tails, Facts)
    payoffs, tails = [as_quantity(payoffs)] if one_payoff else payoffs, [tails] if one_tail else tails
    if callable(tails):
        raise InputError("A function for tails needs over, which gives its parameters their values.")
    for name, given in (("payoffs", payoffs), ("tails", tails)):
        if not isinstance(given, Iterable):
            raise InputError(f"{name} must be one, or an iterable of them, not {shown(given)}.")
    zipped = paired and not (one_payoff or one_tail)
    if not (zipped or one_payoff):
        tails = list(tails)
    sizes = [len(given) for given in (payoffs, tails) if isinstance(given, Sized)]
    if not zipped:
        count = sizes[0] * sizes[1] if len(sizes) == 2 else None
        return ((h, tail) for h in payoffs for tail in tails), count
    if len(set(sizes)) > 1:
        raise InputError(f"paired needs as many payoffs as tails, not {sizes[0]} and {sizes[1]}.")
    # Where a generator runs out early, each problem left over gets a row that says so.
    return zip_longest(payoffs, tails), sizes[0] if sizes else None


def _with_review(pairs: Iterator[Pair]) -> Iterator[Pair]:
    """Warn of the first facts whose shape their sample speaks against."""
    has_warned = False
    for payoff, facts in pairs:
        reviewer = None if has_warned else reviewer_of(facts)
        if reviewer and isinstance(facts, Facts):
            doubts = reviewer.on_facts(facts)
            warn_of(doubts)
            has_warned = bool(doubts)
        yield payoff, facts


def _take(problems: Iterator[tuple[int, Pair]]) -> list[tuple[int, Pair]]:
    return list(islice(problems, BATCH))


def _on_cores(task: _Solve, batches: Iterator[Any], workers: int) -> Iterator[list[SweepRow]]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    chosen, _ = get_active_backend()
    if hasattr(getattr(chosen, "client", None), "nthreads"):
        # joblib's Dask back end waits for ever on a task that Dask itself fails, so its client is used directly.
        yield from _on_cluster(task, batches, chosen.client, **getattr(chosen, "submit_kwargs", {}))
        return
    # The caller may have chosen a back end, such as "multiprocessing", that cannot hand rows back as they come.
    backend = None if chosen.supports_return_generator else "loky"
    with Parallel(
        workers, backend=backend, return_as="generator", batch_size=1, initializer=worker_initializer()
    ) as parallel:
        # joblib runs ahead of a slow consumer without limit, so it is fed a bounded stretch at a time.
        while stretch := list(islice(batches, 32 * max(workers, 8))):
            results = parallel(delayed(task)(batch) for batch in stretch)
            try:
                while (rows := next(results, None)) is not None:
                    yield rows
            finally:
                # joblib would warn of the work that an early stop leaves over.
                with ignoring_warnings_of("joblib"):
                    results.close()


def _on_cluster(
    task: _Solve, batches: Iterator[Any], client: Any, **options: Any
) -> Iterator[list[SweepRow]]:
    """A bounded window of tasks in flight. Dask itself runs again what a lost worker held.

    `options` are those of `client.submit`.
    """
    window = max(16, 4 * sum(client.nthreads().values()))
    pending: deque[Any] = deque()
    for batch in batches:
        # Inside a partial, Dask does not search the batch for keys and tasks of its own.
        pending.append(client.submit(partial(task, batch), **(options | {"pure": False})))
        if len(pending) >= window:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
