"""`lpbound sweep`: a problem file over its ranges, as CSV."""

from __future__ import annotations

import hashlib
import math
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from itertools import islice, product, tee
from typing import Any

from lpbound.analysis.sweep import BATCH, iter_sweep
from lpbound.base.errors import InputError, LpboundError, import_extra
from lpbound.calibration.tail import Tail
from lpbound.cli.arguments import settings_of
from lpbound.engine.options import options_of
from lpbound.files.journal import journal
from lpbound.files.problems import (
    OUTPUTS,
    TAIL_KEYS,
    function_of,
    listed,
    options_in,
    picked,
    read_settings,
    sample_of,
    tail_of,
)
from lpbound.files.ranges import filled, places, read_ranges
from lpbound.model.payoffs.syntax import parse
from lpbound.results.table import COLUMNS, csv_line


class _Plan:
    """Every payoff at every combination of the ranges' values. The last range varies fastest of them."""

    def __init__(self, settings: dict[str, Any], sense: str) -> None:
        for key in ("levels", "compare", *OUTPUTS):
            if settings.get(key):
                raise InputError(f"{key} does not apply to a sweep. Use lpbound solve for it.")
        self.payoffs = listed(settings, "payoffs")
        if not self.payoffs:
            raise InputError("A sweep needs payoffs.")
        self.template = picked(settings, *TAIL_KEYS)
        self.ranges = read_ranges(settings.get("ranges", {}), self.template | {"payoffs": list(self.payoffs)})
        self.count = len(self.payoffs) * math.prod(map(len, self.ranges.values()))
        self.tail_names = sorted(set(places(self.template)))
        self.sample = sample_of(settings)
        self.tail_at = lru_cache(maxsize=1000)(self._tail_at)
        # A fault that no value of the ranges can mend is an error now, and not a failure in every row.
        first = {name: values[0] for name, values in self.ranges.items()}
        for spec in self.payoffs:
            if not isinstance(spec, dict):
                parse(filled(spec, first, formula=True))
        if not self.tail_names and isinstance(tail := self.tail_at(), LpboundError):
            raise tail
        # The mark that ties a row to this sweep. It starts with a letter, so that it never reads as a number.
        digest = hashlib.sha256(repr((sorted((settings | {"data": ""}).items()), sense)).encode())
        digest.update(b"" if self.sample is None else self.sample.data)
        self.mark = f"s{digest.hexdigest()[:11]}"

    def _tail_at(self, *numbers: float) -> Tail | LpboundError:
        """The tail at these values of `tail_names`."""
        values = dict(zip(self.tail_names, numbers, strict=True))
        try:
            return replace(tail_of(filled(self.template, values), self.sample), source=None)
        except LpboundError as error:
            return error.with_traceback(None)

    def problems(self, skip: int, log: deque[tuple[Any, LpboundError | None]]) -> Iterator[tuple[Any, Any]]:
        """Payoffs with their tails. For each, `log` gains the ranges' values and any error in building it."""
        for *numbers, spec in islice(product(*self.ranges.values(), self.payoffs), skip, None):
            values = dict(zip(self.ranges, numbers, strict=True))
            payoff = filled(spec, values, formula=True)
            tail = self.tail_at(*(values[name] for name in self.tail_names))
            try:
                payoff = payoff if isinstance(payoff, str) else function_of(payoff)
            except LpboundError as error:
                tail = error
            failure = tail if isinstance(tail, LpboundError) else None
            log.append((numbers, failure))
            yield payoff, None if failure else tail


def sweep(arguments: Namespace) -> int:
    from tqdm import tqdm

    settings = read_settings(arguments.problem) | settings_of(arguments)
    plan, options = _Plan(settings, arguments.sense), options_in(settings)
    options_of(Tail(0, 1), **options)
    names = [f"range {name}" if name in (*COLUMNS, "sweep") else name for name in plan.ranges]
    header = csv_line([COLUMNS[0], *names, *COLUMNS[1:], "sweep"])
    with ExitStack() as stack:
        client = None if arguments.scheduler is None else stack.enter_context(_connect(arguments.scheduler))
        if arguments.output is None:
            file, done, failed = sys.stdout.buffer, 0, 0
            file.write(header.encode())
        else:
            inputs = [arguments.problem, settings.get("data", arguments.problem)]
            file, done, failed = stack.enter_context(journal(arguments.output, header, plan.mark, inputs))
            if done:
                print(f"{arguments.output} has {done:,} of {plan.count:,} rows already.", file=sys.stderr)
        log: deque[tuple[Any, LpboundError | None]] = deque()
        # Going back to the start of a batch gives the very digits of a run that was never stopped.
        skipped = done - done % BATCH if done < plan.count else done
        payoffs, tails = tee(plan.problems(skipped, log))
        rows = iter_sweep(
            (payoff for payoff, _ in payoffs),
            (tail for _, tail in tails),
            sense=arguments.sense,
            paired=True,
            workers=arguments.workers,
            client=client,
            progress=False,
            **options,
        )
        # Rows that scroll by on the terminal are their own progress bar.
        hidden = arguments.output is None and sys.stdout.isatty()
        bar = stack.enter_context(tqdm(total=plan.count, initial=done, unit="bound", disable=hidden or None))
        partial = 0
        for row in rows:
            numbers, failure = log.popleft()
            if skipped + row.index < done:
                continue
            row = replace(row, error=f"{type(failure).__name__}: {failure}") if failure else row
            line = csv_line([skipped + row.index, *numbers, *row.cells()[1:], plan.mark])
            file.write(line.encode(errors="backslashreplace"))
            file.flush()
            failed += row.error is not None
            partial += bool(row.tail_only)
            bar.update()
    if partial:
        message = (
            f"in {partial:,} of the rows the payoff is not zero outside the tail: see the tail_only column."
        )
        print(f"warning: {message}", file=sys.stderr)
    if failed:
        print(
            f"warning: {failed:,} of {plan.count:,} problems failed; see the error column.",
            file=sys.stderr,
        )
    return int(failed == plan.count)


def _connect(address: str) -> Any:
    distributed = import_extra("distributed", "dask", "A sweep on a cluster")
    try:
        return distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler {address}: {error}") from error
