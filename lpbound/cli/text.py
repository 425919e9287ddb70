"""Findings for a person to read: the answer, then its conditions, then the rest."""

from __future__ import annotations

from collections.abc import Sequence

from lpbound.answers.conditions import assumptions, notes, proof_line
from lpbound.answers.findings import Findings
from lpbound.answers.lines import (
    comparison_cells,
    lines_of,
    name_of,
    sentences,
    table_caption,
    table_of,
)
from lpbound.core.payoffs.labels import expectation_of
from lpbound.core.results.bound import figures


def text_of(findings: Findings, *, verbose: bool) -> list[str]:
    lines = sentences(findings) if findings.count == 1 else _table(findings)
    lines += _listed("Assuming:", assumptions(findings))
    lines += filter(None, [proof_line(findings)])
    if findings.count == 1:
        part = "" if all(bound.covers_all for bound in findings.bounds) else ", over the tail only"
        lines += _listed(f"For comparison{part}:", _comparison(findings))
    lines += _listed("Notes:", notes(findings))
    return lines + (_details(findings) if verbose else [])


def aligned(rows: Sequence[Sequence[str]], *, right: Sequence[int] = ()) -> list[str]:
    """Columns two spaces apart. Those at the positions `right` end in one line, and the others start in one."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


def _listed(heading: str, items: list[str]) -> list[str]:
    return [heading, *(f"  - {item}" for item in items)] if items else []


def _table(findings: Findings) -> list[str]:
    header, rows = table_of(findings)
    title = filter(None, [table_caption(findings)])
    return [
        *title,
        *aligned([header, *rows], right=[i for i, name in enumerate(header) if name.endswith(" bound")]),
    ]


def _comparison(findings: Findings) -> list[str]:
    found = next((line.comparison for line in lines_of(findings) if line.comparison), None)
    if found is None:
        return []
    empirical, pareto, textbook = comparison_cells(found)
    lines = [f"The sample's own value is {empirical}."]
    if found.fit is not None and pareto:
        fit = f"shape {found.fit.shape:.3g}, {found.fit.exceedances:,} exceedances"
        lines.append(f"A Pareto fit ({fit}) estimates {pareto}. That is no bound.")
    if found.textbook is not None:
        lines.append(
            f"The textbook bounds that assume no shape ({found.textbook.method}) are {textbook}. "
            "Each holds for one question, chosen in advance."
        )
    return lines


def _details(findings: Findings) -> list[str]:
    lines = []
    for bound in findings.bounds:
        lines += ["", f"The {bound.sense} bound on {expectation_of(bound.payoff)}"]
        lines += [f"  {line}" for line in aligned(list(figures(bound).items()))]
    for answer in findings.levels:
        claims = [*answer.quantile.certificates.values(), answer.shortfall and answer.shortfall.certificate]
        lines += ["", f"The proofs for {name_of(answer, findings.tail)}"]
        lines += [f"  {claim.inequality}, since {claim.bound.inequality}" for claim in claims if claim]
    return lines
