"""`lpbound sweep`: a problem file over its ranges, as CSV."""

from __future__ import annotations

import hashlib
import math
import sys
import warnings
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from itertools import islice, product, tee
from typing import Any

from lpbound.answers.conditions import warnings_on_facts
from lpbound.base.errors import InputError, LpboundError, LpboundWarning, import_extra
from lpbound.cli.arguments import settings_of
from lpbound.cli.output import FAILED, SUCCESS
from lpbound.core.engine.options import options_of
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.ratio import formulas_of_ratio
from lpbound.core.payoffs.syntax import check_text, parse
from lpbound.data.observations import Observations
from lpbound.data.source import review_of
from lpbound.data.tail import Tail
from lpbound.files.journal import journal
from lpbound.files.problems import facts_of, read_settings, sample_of
from lpbound.files.ranges import filled, places, read_ranges
from lpbound.files.settings import FACT_KEYS, OPTIONS, OUTPUTS, YEARS, function_of, listed, picked
from lpbound.questions.combinations import Failure
from lpbound.questions.sweep import BATCH, iter_sweep
from lpbound.questions.sweep_table import csv_line, headings


def _fingerprint(settings: dict[str, Any], sense: str, sample: Observations | None) -> str:
    """The mark that ties a row to its sweep. Saved sweeps resume only while it stays the same."""
    # The data count by their values, and not by the name of their file.
    described = sorted((settings | {"data": ""}).items())
    digest = hashlib.sha256(repr((described, sense)).encode())
    if sample is not None:
        digest.update(sample.values.data)
        digest.update(b"" if sample.counts is None else sample.counts.data)
    # It starts with a letter, so that it never reads as a number.
    return f"s{digest.hexdigest()[:11]}"


class _Plan:
    """Every payoff at every combination of the ranges' values. The last range varies fastest of them."""

    def __init__(self, settings: dict[str, Any], sense: str) -> None:
        for key in ("levels", *YEARS, "compare", "claim", *OUTPUTS):
            if settings.get(key) or (key == "claim" and key in settings):
                raise InputError(f"{key} does not apply to a sweep. Use lpbound solve for it.")
        self.payoffs = listed(settings, "payoffs")
        if not self.payoffs:
            raise InputError("A sweep needs payoffs.")
        self.template = picked(settings, *FACT_KEYS)
        self.ranges = read_ranges(settings.get("ranges", {}), self.template | {"payoffs": list(self.payoffs)})
        self.count = len(self.payoffs) * math.prod(map(len, self.ranges.values()))
        self.fact_names = sorted(set(places(self.template)))
        self.sample, _ = sample_of(settings)
        self.warned = False
        self.facts_at = lru_cache(maxsize=1000)(self._facts_at)
        self._check_fixed_parts()
        self.mark = _fingerprint(settings, sense, self.sample)

    def _check_fixed_parts(self) -> None:
        """A fault that no value of the ranges can mend is an error now, and not a failure in every row."""
        first = {name: values[0] for name, values in self.ranges.items()}
        for spec in self.payoffs:
            if not isinstance(spec, dict):
                text = filled(spec, first, formula=True)
                check_text(text)
                for part in formulas_of_ratio(text) or (text,):
                    parse(part)
        if not self.fact_names:
            facts = self.facts_at()
            if isinstance(facts, LpboundError):
                raise facts

    def _facts_at(self, *numbers: float) -> Facts | LpboundError:
        """The facts at these values of `fact_names`."""
        values = dict(zip(self.fact_names, numbers, strict=True))
        try:
            facts = facts_of(filled(self.template, values), self.sample)
            self._echo_facts(facts)
            # The workers have no use for the sample.
            return replace(facts, source=None) if facts.source else facts  # type: ignore[arg-type]
        except LpboundError as error:
            return error.with_traceback(None)

    def _echo_facts(self, facts: Facts) -> None:
        """Warn of the first facts that are far from the sample, or whose shape it speaks against."""
        if self.warned:
            return
        review = review_of(facts)
        for warning in (*warnings_on_facts(facts), *(review.on_facts(facts) if review else ())):
            warnings.warn(warning, LpboundWarning, stacklevel=1)
            self.warned = True

    def problems(self, skip: int, pending: deque[dict[str, float]]) -> Iterator[tuple[Any, Any]]:
        """Payoffs with their facts, after the first `skip`. `pending` gains the values of each."""
        combinations = product(*self.ranges.values(), self.payoffs)
        for *numbers, spec in islice(combinations, skip, None):
            values = dict(zip(self.ranges, numbers, strict=True))
            payoff = filled(spec, values, formula=True)
            facts = self.facts_at(*(values[name] for name in self.fact_names))
            try:
                payoff = payoff if isinstance(payoff, str) else function_of(payoff)
            except LpboundError as error:
                facts = error
            pending.append(values)
            yield payoff, Failure.of(facts) if isinstance(facts, LpboundError) else facts


def sweep(arguments: Namespace) -> int:
    from tqdm import tqdm

    settings = read_settings(arguments.problem) | settings_of(arguments)
    plan = _Plan(settings, arguments.sense)
    options = picked(settings, *OPTIONS)
    # A bad option is refused before the file is opened. Any tail will do for that.
    options_of(Tail(0, 1), **options)
    header = csv_line([*headings(plan.ranges), "sweep"])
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
        pending: deque[dict[str, float]] = deque()
        # Going back to the start of a batch gives the very digits of a run that was never stopped.
        skipped = done - done % BATCH if done < plan.count else done
        payoffs, known = tee(plan.problems(skipped, pending))
        rows = iter_sweep(
            (payoff for payoff, _ in payoffs),
            (facts for _, facts in known),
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
        tail_only = 0
        for row in rows:
            row = replace(row, index=skipped + row.index, parameters=pending.popleft())
            if row.index < done:
                continue
            line = csv_line([*row.cells(), plan.mark])
            file.write(line.encode(errors="backslashreplace"))
            file.flush()
            failed += row.error is not None
            tail_only += bool(row.tail_only)
            bar.update()
    _warn_of_rows(plan.count, failed=failed, tail_only=tail_only)
    return FAILED if failed == plan.count else SUCCESS


def _warn_of_rows(count: int, *, failed: int, tail_only: int) -> None:
    if tail_only:
        print(
            f"warning: in {tail_only:,} of the rows the payoff is not zero outside the tail: "
            "see the tail_only column.",
            file=sys.stderr,
        )
    if failed:
        print(f"warning: {failed:,} of {count:,} problems failed; see the error column.", file=sys.stderr)


def _connect(address: str) -> Any:
    distributed = import_extra("distributed", "dask", "A sweep on a cluster")
    try:
        return distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler {address}: {error}") from error
