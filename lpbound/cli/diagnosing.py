"""`lpbound diagnose`: how a bound from data depends on the threshold, and on a tail index."""

from __future__ import annotations

import math
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from lpbound.base.numbers import outward, percent
from lpbound.cli.arguments import settings_of
from lpbound.cli.layout import aligned
from lpbound.cli.output import SUCCESS, show
from lpbound.core.payoffs.formula import expression
from lpbound.core.payoffs.properties import expectation_of
from lpbound.data.diagnose import IndexRow, ThresholdRow, diagnose_index
from lpbound.data.diagnose import diagnose as by_threshold
from lpbound.data.observations import Observations
from lpbound.data.tail import Tail
from lpbound.files.problems import sample_of
from lpbound.files.settings import picked
from lpbound.plots.sheets import picture_format, save_diagnostics
from lpbound.wording.comparisons import UNCONFIRMABLE


def diagnose(arguments: Namespace) -> int:
    settings = settings_of(arguments)
    if arguments.plot is not None:
        picture_format(arguments.plot, [arguments.data])
    sample, data_file = sample_of(settings)
    assert sample is not None and data_file is not None
    payoff = expression(settings.get("payoffs") or _new_record(sample, settings))
    given = picked(settings, "confidence", "side", "resolution", "capped")
    given["counts"] = sample.counts
    rows = by_threshold(sample.values, payoff, thresholds=arguments.thresholds, **given)
    confidence = percent(settings.get("confidence", 0.95))
    lines = [
        f"The upper bound on {expectation_of(payoff)} per observation, at {confidence} confidence, if the density "
        "is convex beyond the threshold:",
        *_threshold_table(rows),
        "Take the outermost threshold short of where the payoff starts, not the one with the smallest bound.",
    ]
    start, by_index = _threshold_for_index(rows, sample.size // 10), tuple[IndexRow, ...]()
    if start is not None:
        by_index = diagnose_index(payoff, Tail.from_data(sample.values, start, **given), arguments.indices)
        lines += ["", f"The same bound from the threshold {start:.7g}, if a tail index is assumed too:"]
        lines += [*_index_table(by_index), UNCONFIRMABLE]
    elif arguments.indices:
        lines += [
            "",
            "A tail index needs a convex tail from a positive threshold, or a negative one for a lower tail.",
        ]
    data = {
        "payoff": payoff.label,
        "rows": [asdict(row) for row in rows],
        "index_threshold": start,
        "indices": [asdict(row) for row in by_index],
    }
    if arguments.plot is not None:
        variable = data_file.column or "x"
        save_diagnostics(
            arguments.plot, rows, inputs=[arguments.data], index_rows=by_index, variable=variable
        )
    show(lines, data, as_json=arguments.json)
    return SUCCESS


def _new_record(sample: Observations, settings: dict[str, Any]) -> str:
    seen = sample.values if sample.counts is None else sample.values[sample.counts > 0]
    least, most = float(seen.min(initial=math.inf)), float(seen.max(initial=-math.inf))
    return f"x < {least!r}" if settings.get("side") == "lower" else f"x > {most!r}"


def _threshold_for_index(rows: tuple[ThresholdRow, ...], tenth: int) -> float | None:
    """Of the thresholds that allow an index, the one nearest to the default, which a `tenth` of the sample reaches."""
    usable = [row for row in rows if row.largest_index is not None]
    usable = [row for row in usable if not row.tail_only] or usable
    return min(usable, key=lambda row: abs(row.exceedances - tenth)).threshold if usable else None


def _threshold_table(rows: tuple[ThresholdRow, ...]) -> list[str]:
    cells = [["threshold", "exceedances", "upper bound ", "Hill's index", "largest index", "convexity"]]
    for row in rows:
        upper = "-" if row.upper is None else outward(row.upper, "upper")
        counts = [f"{row.threshold:.7g}", f"{row.exceedances:,}", upper + ("*" if row.tail_only else " ")]
        cells.append([*counts, _index(row.hill), _index(row.largest_index), row.evidence])
    lines = aligned(cells, right=range(5))
    if any(row.tail_only for row in rows):
        lines.append("* The payoff starts short of this threshold, so the bound leaves part of it out.")
    return lines


def _index(value: float | None) -> str:
    return "-" if value is None else "any" if value == math.inf else f"{value:.3g}"


def _index_table(rows: tuple[IndexRow, ...]) -> list[str]:
    cells = [
        [f"{row.index:.10g}", "contradicted" if row.upper is None else outward(row.upper, "upper")]
        for row in rows
    ]
    return aligned([["tail index", "upper bound"], *cells], right=(0, 1))
