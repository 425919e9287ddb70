"""`lpbound diagnose`: how a bound from data depends on the threshold, and on a tail index."""

from __future__ import annotations

import math
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from lpbound.base.checks import Sense
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, outward, percent
from lpbound.cli.arguments import settings_of
from lpbound.cli.output import SUCCESS, show
from lpbound.core.payoffs.formula import expression
from lpbound.core.payoffs.properties import expectation_of
from lpbound.data.diagnose import IndexRow, ThresholdRow, diagnose_index
from lpbound.data.diagnose import diagnose as by_threshold
from lpbound.data.observations import Observations
from lpbound.data.tail import Tail
from lpbound.files.problems import per_year_of, sample_of
from lpbound.files.settings import picked
from lpbound.plots.sheets import picture_format, save_diagnostics
from lpbound.questions.years import level_of_period
from lpbound.wording.comparisons import UNCONFIRMABLE
from lpbound.wording.levels import NEEDS_RATE, name_of_level
from lpbound.wording.markup import aligned


def diagnose(arguments: Namespace) -> int:
    settings = settings_of(arguments)
    if arguments.plot is not None:
        picture_format(arguments.plot, [arguments.data])
    sample, data_file = sample_of(settings)
    assert sample is not None and data_file is not None
    level, period = _level_and_period(settings, sample)
    given = picked(settings, "confidence", "side", "resolution", "capped")
    given["counts"] = sample.counts
    if level is None:
        payoff = expression(settings.get("payoffs") or _new_record(sample, settings))
        subject, start_of_it = (
            f"The upper bound on {expectation_of(payoff)} per observation",
            "where the payoff starts",
        )
    else:
        payoff = None
        subject, start_of_it = (
            f"The bounds on {name_of_level(level, period, given.get('side', 'upper'))}",
            "the quantile",
        )
    rows = by_threshold(sample.values, payoff, thresholds=arguments.thresholds, level=level, **given)
    confidence = percent(settings.get("confidence", 0.95))
    lines = [
        f"{subject}, at {confidence} confidence, if the density is convex beyond the threshold:",
        *_threshold_table(rows),
        f"Take the outermost threshold short of {start_of_it}, not the one with the smallest bound.",
    ]
    start, by_index = _threshold_for_index(rows, sample.size // 10), tuple[IndexRow, ...]()
    if start is not None:
        tail = Tail.from_data(sample.values, start, **given)
        by_index = diagnose_index(payoff, tail, arguments.indices, level=level)
        lines += ["", f"The same bound from the threshold {start:.7g}, if a tail index is assumed too:"]
        lines += [*_index_table(by_index), UNCONFIRMABLE]
    elif arguments.indices:
        lines += [
            "",
            "A tail index needs a convex tail from a positive threshold, or a negative one for a lower tail.",
        ]
    data = {
        "payoff": payoff and payoff.label,
        "level": level,
        "return_period": period,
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


def _level_and_period(
    settings: dict[str, Any], sample: Observations
) -> tuple[Rational | None, Rational | None]:
    period, per_year = settings.get("return_periods"), per_year_of(settings, sample)
    if period is None:
        if "years" in settings or "per_year" in settings:
            raise InputError("Here years and per_year apply only to a return period.")
        return settings.get("levels"), None
    if per_year is None:
        raise InputError(NEEDS_RATE)
    return level_of_period(period, per_year), period


def _new_record(sample: Observations, settings: dict[str, Any]) -> str:
    seen = sample.values if sample.counts is None else sample.values[sample.counts > 0]
    least, most = float(seen.min(initial=math.inf)), float(seen.max(initial=-math.inf))
    return f"x < {least!r}" if settings.get("side") == "lower" else f"x > {most!r}"


def _threshold_for_index(rows: tuple[ThresholdRow, ...], tenth: int) -> float | None:
    """Of the thresholds that allow an index, the one nearest to the default, which a `tenth` of the sample reaches."""
    usable = [row for row in rows if row.largest_index is not None]
    usable = [row for row in usable if _holds_question(row)] or usable
    return min(usable, key=lambda row: abs(row.exceedances - tenth)).threshold if usable else None


def _holds_question(row: ThresholdRow) -> bool:
    """Whether the whole payoff, or the quantile, is known to lie beyond its threshold, whose sign is its side's."""
    inner = row.lower if row.threshold > 0 else row.upper
    return not row.tail_only if row.level is None else inner is not None and math.isfinite(inner)


def _threshold_table(rows: tuple[ThresholdRow, ...]) -> list[str]:
    *lower, upper = _ends(rows[0], "")
    cells = [["threshold", "exceedances", *lower, f"{upper} ", "Hill's index", "largest index", "convexity"]]
    for row in rows:
        *lower, upper = _ends(row, "-").values()
        counts = [
            f"{row.threshold:.7g}",
            f"{row.exceedances:,}",
            *lower,
            upper + ("*" if row.tail_only else " "),
        ]
        cells.append([*counts, _index(row.hill), _index(row.largest_index), row.evidence])
    lines = aligned(cells, right=range(len(cells[0]) - 1))
    if any(row.tail_only for row in rows):
        lines.append("* The payoff starts short of this threshold, so the bound leaves part of it out.")
    return lines


def _ends(row: ThresholdRow | IndexRow, missing: str) -> dict[str, str]:
    """The cells of its bounds, by their headings. Only a quantile has a lower one."""
    ends: dict[Sense, float | None] = {} if row.level is None else {"lower": row.lower}
    ends["upper"] = row.upper
    return {f"{sense} bound": missing if end is None else outward(end, sense) for sense, end in ends.items()}


def _index(value: float | None) -> str:
    return "-" if value is None else "any" if value == math.inf else f"{value:.3g}"


def _index_table(rows: tuple[IndexRow, ...]) -> list[str]:
    header = ["tail index", *_ends(rows[0], "")]
    cells = [[f"{row.index:.10g}", *_ends(row, "contradicted").values()] for row in rows]
    return aligned([header, *cells], right=range(len(header)))
