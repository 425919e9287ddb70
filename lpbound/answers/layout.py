"""Findings laid out for a person: as text for a terminal, or as HTML for a notebook."""

from __future__ import annotations

from lpbound.answers.conditions import assumptions, notes, proof_line
from lpbound.answers.findings import Findings
from lpbound.answers.lines import (
    BOUND_COLUMNS,
    comparison_cells,
    lines_of,
    name_of,
    no_shape_cell,
    sentences,
    table_caption,
    table_of,
)
from lpbound.answers.verdicts import leading_sentences
from lpbound.core.payoffs.properties import expectation_of
from lpbound.core.results.bound import figures
from lpbound.wording.comparisons import COLUMNS, pareto_estimate, textbook_bounds, without_shape
from lpbound.wording.markup import aligned, block, bullets, paragraph, table


def text_of(findings: Findings, *, verbose: bool = False) -> list[str]:
    """The answer, then its conditions, then the rest."""
    lines = sentences(findings) if findings.count == 1 else _table(findings)
    lines += _listed("Assuming:", assumptions(findings))
    lines += filter(None, [proof_line(findings)])
    if findings.count == 1:
        part = "" if all(bound.covers_all for bound in findings.bounds) else ", over the tail only"
        part += (
            ", per observation"
            if findings.bounds and findings.per_year and not findings.is_of_annual_extremes
            else ""
        )
        lines += _listed(f"For comparison{part}:", _comparison(findings))
    lines += _listed("Notes:", notes(findings))
    return lines + (_details(findings) if verbose else [])


def _listed(heading: str, items: list[str]) -> list[str]:
    return [heading, *(f"  - {item}" for item in items)] if items else []


def _table(findings: Findings) -> list[str]:
    header, rows = table_of(findings, without_shape=bool(findings.comparisons))
    right = [i for i, name in enumerate(header) if name in BOUND_COLUMNS]
    return [*filter(None, [table_caption(findings)]), *aligned([header, *rows], right=right)]


def _comparison(findings: Findings) -> list[str]:
    if not findings.comparisons:
        return []
    (found,) = findings.comparisons
    empirical, pareto, textbook = comparison_cells(found)
    lines = [f"The sample's own value is {empirical}."] if empirical else []
    if found.no_shape is not None:
        (line,) = (line for line in lines_of(findings) if line.comparison)
        lines.append(without_shape(no_shape_cell(line)))
    if found.fit is not None and pareto:
        lines.append(pareto_estimate(pareto, found.fit.shape, found.fit.tail_index, found.fit.exceedances))
    if found.textbook is not None:
        lines.append(textbook_bounds(textbook, found.textbook.method))
    return lines


def _details(findings: Findings) -> list[str]:
    lines = []
    for bound in findings.bounds:
        lines += ["", f"The {bound.sense} bound on {expectation_of(bound.payoff)}"]
        lines += [f"  {line}" for line in aligned(list(figures(bound).items()))]
    for answer in findings.levels:
        lines += ["", f"The proofs for {name_of(answer, findings.facts)}"]
        lines += [f"  {claim.inequality}, since {claim.reason}" for claim in answer.claims]
    return lines


def html_of(findings: Findings) -> str:
    """What `text_of` says, with the answer as a table."""

    def paragraphs(*texts: str | None) -> str:
        return "".join(paragraph(text) for text in texts if text)

    def listed(heading: str, items: list[str]) -> str:
        return f"<p><b>{heading}</b></p>{bullets(items)}" if items else ""

    parts = (
        paragraphs(*leading_sentences(findings)),
        table(*table_of(findings, without_shape=bool(findings.comparisons))),
        paragraphs(table_caption(findings), COLUMNS if findings.comparisons else ""),
        listed("Assuming", assumptions(findings)),
        paragraphs(proof_line(findings)),
        listed("Notes", notes(findings)),
    )
    return block("".join(parts))
