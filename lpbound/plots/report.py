"""One self-contained page for a reviewer: the answers, their assumptions, their pictures and where they came from."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from lpbound.answers.conditions import (
    assumptions,
    notes,
    objections,
    proof_line,
    stated_facts,
    warnings_on_facts,
)
from lpbound.answers.findings import Findings, PayoffAnswer
from lpbound.answers.lines import BOUND_COLUMNS, Line, lines_of, sentences, table_caption, table_of
from lpbound.answers.verdicts import leading_sentences
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Range, ends, is_finite, outward
from lpbound.base.storage import PathLike, check_output, refuse_other_format, write_atomic
from lpbound.base.version import VERSION
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.properties import expectation_of
from lpbound.core.results.bound import Bound, are_opposite, figures, require_bound
from lpbound.data.source import SampleSource, sample_source
from lpbound.plots.no_index import lines_without_index
from lpbound.plots.overview import draw_overview
from lpbound.plots.ranges import chart_of
from lpbound.plots.sheets import Drawing, decision_panels, render, sheet_of
from lpbound.plots.worst_case import plot_worst_case
from lpbound.wording.comparisons import COLUMNS
from lpbound.wording.markup import bullets, paragraph, side_by_side, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The page up to its first section.
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Worst-case bounds</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white; max-width: 68rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { border-top: 2px solid #0072b2; padding-top: 1rem; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { border-bottom: 1px solid #ddd; padding: .2rem 1.5rem .2rem 0; vertical-align: top }
td:first-child { min-width: 8.5rem }
.answer { font-size: 1.2rem; font-weight: 600 }
.warning { border-left: 4px solid #d55e00; background: #fdf3ec; padding: .5rem 1rem }
.pictures { display: flex; flex-wrap: wrap; justify-content: center; gap: 1rem; margin: 1rem 0 }
.pictures img { flex: 1 1 20rem; min-width: 0; max-width: 34rem; align-self: start }
details .pictures img { flex-basis: 26rem }
img { width: 100%; break-inside: avoid }
summary { cursor: pointer; font-weight: 600; margin: .6rem 0 }
@media print {
  body { font-size: 12px; margin: 0 }
  table { display: table }
  th, td { padding-right: .7rem }
  h2, h3 { break-after: avoid }
  tr { break-inside: avoid }
}
</style></head><body>
<h1>Worst-case bounds</h1>
"""
# What follows the table.
_ON_BOUNDS = "The bounds hold for every distribution that meets the assumptions, and are rounded outwards."
_ON_INDEX = "The range with no tail index drops that assumption alone, and so shows what is owed to it."
# What heads the appendix.
_ON_SOLVER = (
    "The witness is what the worst case reaches, so the true extreme lies between it and the value. "
    "A shadow price is how fast a bound moves with the number in a fact."
)

# The worst cases of only this many payoffs are drawn, since each adds to the time and the size.
_CASES_SHOWN = 6
# A reader can take in this many of the limits that a sample was turned into.
_LIMITS_SHOWN = 8
# Each of a sample's limits is shown with this many digits.
_DIGITS = 3


def bound_html(bound: Bound) -> str:
    """The numbers and the assumptions of a bound, rounded to the safe side, as a notebook shows them.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`.

    Returns
    -------
    str
        A fragment of HTML, with no pictures. It does not need the `plot` extra.

    Raises
    ------
    InputError
        If `bound` is not a Bound.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> "upper bound" in lb.plots.bound_html(bound)
    True
    """
    return require_bound(bound, "bound")._repr_html_()


def save_report(path: PathLike, bounds: Iterable[Bound], *, inputs: Iterable[PathLike] = ()) -> None:
    """Write numbers, assumptions and pictures as one HTML page, with no scripts and no links.

    Parameters
    ----------
    path : str or path-like
        The file. One that exists is replaced.
    bounds : Bound or iterable of Bound
        Neighbours on one tail share a table, in which opposite bounds on one payoff share a row.
    inputs : iterable of str or path-like, optional
        Files that must not be replaced, such as the data.

    Raises
    ------
    InputError
        If `bounds` is empty or holds something else, the file is named as a PDF or a picture, cannot be written
        or is among `inputs`, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, 1, -1)
    >>> upper, lower = lb.upper_bound("1 < x < 2", tail), lb.lower_bound("1 < x < 2", tail)
    >>> lb.plots.save_report("report.html", [upper, lower])
    >>> import os
    >>> os.path.exists("report.html")
    True
    """
    inputs = tuple(inputs)
    given = (bounds,) if isinstance(bounds, Bound) else sequence(bounds, "bounds")
    if not given:
        raise InputError("bounds is empty.")
    check_output(path, inputs)
    refuse_other_format(path, ".html")
    write_report(path, _by_tail(require_bound(bound, "Each of bounds") for bound in given), inputs=inputs)


def write_report(
    path: PathLike, parts: Sequence[Findings], *, command: str | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Each part rests on other facts. `command` is what was typed."""
    numbers = [
        f" ({position} of {len(parts)})" if len(parts) > 1 else "" for position in range(1, len(parts) + 1)
    ]
    sections = [_main_part(findings, number) for findings, number in zip(parts, numbers, strict=True)]
    sections.append(
        f"<h2>Where this came from</h2>{table(('item', 'value'), _provenance(parts[0], command))}"
    )
    if details := [
        _solver_details(answer) for findings in parts for answer in findings.answers if answer.sides
    ]:
        sections.append(_folded("Appendix: the solver", paragraph(_ON_SOLVER) + "".join(details)))
    page = _HEAD + "\n".join(sections) + "\n</body></html>\n"
    write_atomic(path, page.encode(errors="replace"), inputs=inputs)


def _by_tail(bounds: Iterable[Bound]) -> list[Findings]:
    """Neighbours on one tail share a part, and opposite ones on one payoff share a row, the upper one first."""
    parts: list[list[list[Bound]]] = []
    for bound in bounds:
        last = parts[-1][-1] if parts else []
        if not last or last[0].tail != bound.tail:
            parts.append([[bound]])
        elif len(last) == 1 and are_opposite(last[0], bound):
            last.insert(0 if bound.sense == "upper" else 1, bound)
        else:
            parts[-1].append([bound])
    answers = ([PayoffAnswer(payoff=sides[0].payoff, sides=tuple(sides)) for sides in part] for part in parts)
    return [Findings(facts=part[0].sides[0].tail, payoffs=tuple(part)) for part in answers]


def _main_part(findings: Findings, number: str) -> str:
    """The answers and their assumptions, the chart and the band, the notes, and then what is folded away."""
    facts, against, no_index = findings.facts, objections(findings), lines_without_index(findings)
    html = [f"<h2>Results{number}</h2>"]
    if findings.count == 1:
        leading = len(leading_sentences(findings)) + 1
        html += [paragraph(sentence, "answer") for sentence in sentences(findings)[:leading]]
    html += [paragraph(warning, "warning") for warning in (*warnings_on_facts(facts), *against)]
    html.append(_results(findings, no_index))
    html += [f"<h3>Assumptions</h3>{bullets(assumptions(findings))}", paragraph(proof_line(findings) or "")]
    ranges = [line for line in lines_of(findings) if line.status == "bound" and line.has_finite_end]
    if ranges and (findings.count > 1 or findings.comparisons or no_index):
        html.append(_image(chart_of(ranges, no_index)))
    html += _explaining_pictures(findings)
    file = findings.data_file
    on_reading = [f"{file.name}: {note}" for note in file.notes] if file else []
    if remarks := [*on_reading, *(note for note in notes(findings) if not note.endswith(tuple(against)))]:
        html.append(f"<h3>Notes</h3>{bullets(remarks)}")
    if source := sample_source(facts):
        html.append(_folded("Calibration: the limits drawn from the sample", _calibration(facts, source)))
    return "<section>" + "\n".join(html) + "</section>"


def _results(findings: Findings, no_index: Mapping[str, Line]) -> str:
    """The table, and what its columns mean."""
    header, rows = table_of(findings, without_shape=True)
    meaning = [table_caption(findings), _ON_BOUNDS, COLUMNS if findings.comparisons else ""]
    if no_index:
        position = 1 + sum(name in BOUND_COLUMNS for name in header)
        header.insert(position, "with no tail index")
        for row, line in zip(rows, lines_of(findings), strict=True):
            row.insert(position, no_index[line.quantity].cell if line.quantity in no_index else "")
        meaning.append(_ON_INDEX)
    return table(header, rows) + paragraph(" ".join(filter(None, meaning)))


def _explaining_pictures(findings: Findings) -> list[str]:
    """The band, or the pictures of a decision. A single payoff has its worst case in view; several fold theirs."""
    if findings.decision is not None:
        return [_pictures(decision_panels(findings))]
    variable, solved = findings.variable, [answer.sides[0] for answer in findings.answers if answer.sides]
    band = partial(draw_overview, findings.facts, solved, findings.levels, variable=variable)
    worst = [partial(plot_worst_case, bound, variable=variable) for bound in solved[:_CASES_SHOWN]]
    if len(worst) < 2:
        return [_pictures([band, *worst])]
    which = "" if len(worst) == len(solved) else f" of the first {len(worst)} payoffs"
    return [_pictures([band]), _folded(f"The worst cases{which}", _pictures(worst))]


def _provenance(findings: Findings, command: str | None) -> list[tuple[str, str]]:
    rows, file = [], findings.data_file
    if file is not None:
        rows += [
            ("data file", file.name),
            ("column", file.column or "it has no name"),
            ("SHA-256 of the file", file.sha256),
        ]
    if command is not None:
        rows.append(("command", command))
    return [*rows, ("version", f"lpbound {VERSION}")]


def _solver_details(answer: PayoffAnswer) -> str:
    columns = {f"{bound.sense} bound": figures(bound) | _prices(bound) for bound in answer.sides}
    return f"<h3>{escape(expectation_of(answer.payoff))}</h3>{side_by_side(columns)}"


def _prices(bound: Bound) -> dict[str, str]:
    """Of the facts that were stated, each of which has one number. A sample's own limits are many, and say little."""
    facts, stated = bound.tail, stated_facts(bound.tail)
    names = [name for name, fact in zip(facts.names, facts.constraints, strict=True) if fact in stated]
    shown = (name for name in dict.fromkeys((*facts.RESERVED, *names)) if name in bound.shadow_prices)
    return {f"shadow price of {name}": f"{bound.shadow_prices[name] + 0.0:.3g}" for name in shown}


def _folded(heading: str, body: str) -> str:
    return f"<details><summary>{escape(heading)}</summary>{body}</details>"


def _pictures(drawings: Iterable[Drawing]) -> str:
    return f'<div class="pictures">{"".join(_image(sheet_of([draw])) for draw in drawings)}</div>'


def _image(figure: Figure) -> str:
    title, data = figure.axes[0].get_title("left"), base64.b64encode(render(figure, "svg")).decode()
    return f'<img alt="{escape(title)}" src="data:image/svg+xml;base64,{data}">'


def _calibration(facts: Facts, source: SampleSource) -> str:
    """A sentence on the method, and a table: the tail's own numbers, and some of the limits further out."""
    inside = len(source.ordered(facts.direction).beyond(float(facts.rays[0].start), inclusive=True))
    rows = [_row(f"P({facts.region})", facts.mass_range, inside / source.size)] if facts.region else []
    if (density := getattr(facts, "density", None)) is not None:
        rows.append(_row("the density at the threshold", density))
    if (slope := getattr(facts, "slope", None)) is not None:
        rows.append(_row("its slope there", (slope, None)))
    limits = [limit for limit in source.constraints if isinstance(limit, Moment)]
    positions = np.unique(
        np.linspace(0, len(limits) - 1, min(len(limits), _LIMITS_SHOWN)).round().astype(int)
    )
    for limit in (limits[i] for i in positions):
        rows.append(_row(str(limit.name), limit.value, source.average(limit.function, facts, inside=True)))
    sentence = f"{source.promise} {inside:,} of the observations reach the threshold."
    if len(positions) < len(limits):
        sentence += (
            f" Here are {len(positions)} of the {len(limits)} limits beyond it; a certificate has them all."
        )
    return paragraph(sentence) + table(("quantity", "at least", "at most", "in the sample"), rows)


def _row(quantity: str, limits: Range, seen: float | None = None) -> tuple[str, ...]:
    low, high = ends(limits)
    return (
        quantity,
        outward(float(low), "lower", _DIGITS) if is_finite(low) else "",
        outward(float(high), "upper", _DIGITS) if is_finite(high) else "",
        "" if seen is None else f"{seen:.{_DIGITS}g}",
    )
