"""Many bounds at once: in this process, on several cores, or on a Dask cluster; and the table of their results."""

from __future__ import annotations

import csv
import io
import os
import sys
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass, fields
from functools import partial
from itertools import islice, zip_longest
from typing import Any

from lpbound.base.checks import Sense, one_of, shown, whole_number
from lpbound.base.errors import InputError, LpboundWarning, import_extra, level_of_caller
from lpbound.base.quiet import ignoring_warnings_of
from lpbound.base.storage import write_atomic
from lpbound.core.engine.options import NAMES, USUAL_RTOL, options_of, refuse_unknown
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.results.bound import Bound
from lpbound.questions.bounds import solve_next
from lpbound.questions.review import reviewer_of
from lpbound.questions.workers import worker_initializer

Pair = tuple[PayoffLike, Facts]

# Problems in one task: enough to pay for sending it, few enough to keep results coming.
BATCH = 64


def sweep(
    payoffs: PayoffLike | Iterable[PayoffLike], tails: Facts | Iterable[Facts], **options: Any
) -> SweepTable:
    """Many bounds in one table.

    Parameters
    ----------
    payoffs : one payoff, or an iterable of them
    tails : one Tail or Family, or an iterable of them
    **options
        Those of `iter_sweep`.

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
    """
    return SweepTable(iter_sweep(payoffs, tails, **options))


def iter_sweep(
    payoffs: PayoffLike | Iterable[PayoffLike],
    tails: Facts | Iterable[Facts],
    *,
    sense: str = "upper",
    paired: bool = False,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    rtol: float = USUAL_RTOL,
    backend: str | None = None,
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool | None = None,
    **unknown: Any,
) -> Iterator[SweepRow]:
    """A row for each problem, in order, as they finish; nothing is kept.

    Parameters
    ----------
    payoffs : one payoff, or an iterable of them
    tails : one Tail or Family, or an iterable of them
        Every payoff meets every tail, the tails varying fastest. Put similar problems next to each other.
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
    refuse_unknown(unknown, ("sense", "paired", "workers", "client", "progress", *NAMES))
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
    pairs, count = _pairs(payoffs, tails, paired)
    pairs = _with_review(pairs)
    batches = iter(partial(_take, enumerate(pairs)), [])
    if client is None and workers == 1:
        rows = task.rows(enumerate(pairs))
    else:
        done = _on_cores(task, batches, workers) if client is None else _on_cluster(task, batches, client)
        rows = (row for batch in done for row in batch)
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
            label = payoff if isinstance(payoff, str) else None
            try:
                payoff = as_quantity(payoff)
                label, options = payoff.label, options_of(tail, **self.options)
                row = SweepRow.of(index, solve_next(chain, payoff, tail, self.sense, options))
            except Exception as error:  # one problem's failure, of whatever kind, must not lose the others
                row = SweepRow(
                    index=index,
                    payoff=label or shown(payoff),
                    threshold=_threshold_of(tail) if isinstance(tail, Facts) else None,
                    sense=self.sense,
                    error=f"{type(error).__name__}: {error}",
                )
            yield row


def _pairs(payoffs: Any, tails: Any, paired: bool) -> tuple[Iterator[Pair], int | None]:
    """The problems, and their number if it is known."""
    one_payoff, one_tail = isinstance(payoffs, str) or callable(payoffs), isinstance(tails, Facts)
    payoffs, tails = [as_quantity(payoffs)] if one_payoff else payoffs, [tails] if one_tail else tails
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
        for doubt in reviewer.on_facts(facts) if reviewer else ():
            warnings.warn(doubt, LpboundWarning, stacklevel=level_of_caller())
            has_warned = True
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


@dataclass(frozen=True, slots=True)
class SweepRow:
    """The numbers of one bound of a sweep. If it failed, `error` says why and the numbers are None.

    Attributes
    ----------
    index : int
        The row's position in the sweep, from 0.
    payoff : str
        The payoff's label.
    threshold : float or None
        The tail's threshold; None for a family.
    sense : {"upper", "lower"}
        Which bound this is.
    value, witness, gap : float or None
        The proved bound, the value of the worst case found, and the distance between them.
    converged : bool
        Whether the gap met the tolerance.
    regime, escaped_mass, proof, tail_only
        As in `Bound`, or None.
    error : str or None
        The name and the message of the error, if the problem failed.
    """

    index: int
    payoff: str
    threshold: float | None
    sense: str
    value: float | None = None
    witness: float | None = None
    gap: float | None = None
    converged: bool = False
    regime: str | None = None
    escaped_mass: float | None = None
    proof: str | None = None
    tail_only: bool | None = None
    error: str | None = None

    @staticmethod
    def of(index: int, bound: Bound) -> SweepRow:
        """The row of a bound.

        Parameters
        ----------
        index : int
            Its position in the sweep.
        bound : Bound
            The result whose numbers are kept.

        Returns
        -------
        SweepRow
            With no error.
        """
        return SweepRow(
            index=index,
            payoff=bound.payoff.label,
            threshold=_threshold_of(bound.tail),
            sense=bound.sense,
            value=bound.value,
            witness=bound.witness,
            gap=bound.gap,
            converged=bound.converged,
            regime=bound.regime,
            escaped_mass=bound.escaped_mass,
            proof=bound.proof,
            tail_only=bound.tail_only,
        )

    def cells(self) -> list[Any]:
        """The attributes as a line of a table.

        Returns
        -------
        list
            In the order of the columns of `SweepTable.to_csv`.
        """
        return [getattr(self, name) for name in COLUMNS]


COLUMNS = tuple(field.name for field in fields(SweepRow))


def _threshold_of(facts: Facts) -> float | None:
    return None if facts.threshold is None else float(facts.threshold)


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_safe_cell, cells))
    return line.getvalue()


def _safe_cell(cell: Any) -> Any:
    """Text goes on one line, with a leading apostrophe if a spreadsheet would run it as a formula."""
    if not isinstance(cell, str):
        return cell
    text = " ".join(cell.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


class SweepTable(tuple[SweepRow, ...]):
    """The result of `sweep`: a tuple of `SweepRow`, in order.

    Examples
    --------
    >>> import lpbound as lb
    >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
    >>> table
    <SweepTable: 2 rows, 0 failed>
    >>> [round(row.value, 4) for row in table]
    [0.309, 0.5]
    """

    def to_pandas(self) -> Any:
        """The rows as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed by `index`, with a column for each other attribute of `SweepRow`.

        Raises
        ------
        InputError
            If the `pandas` extra is not installed.

        Examples
        --------
        >>> import lpbound as lb
        >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
        >>> table.to_pandas()["value"].round(4).tolist()
        [0.309, 0.5]
        """
        pandas = import_extra("pandas", "pandas", "to_pandas")
        return pandas.DataFrame([row.cells() for row in self], columns=COLUMNS).set_index("index")

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a header and the rows as CSV, in UTF-8.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced in one step, so a failure leaves it whole.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> import lpbound as lb
        >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
        >>> table.to_csv("rows.csv")
        >>> from pathlib import Path
        >>> Path("rows.csv").read_text().split(",")[:5]
        ['index', 'payoff', 'threshold', 'sense', 'value']
        """
        lines = [csv_line(COLUMNS), *(csv_line(row.cells()) for row in self)]
        write_atomic(path, "".join(lines).encode())

    def __repr__(self) -> str:
        failures = [row for row in self if row.error is not None]
        return f"<SweepTable: {len(self):,} rows, {len(failures):,} failed>"
