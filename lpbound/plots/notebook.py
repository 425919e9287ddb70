"""Bounds as HTML tables. Nothing here needs matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from lpbound.calibration.data import SampleSource
from lpbound.model.rounding import outward
from lpbound.model.wording import quantity
from lpbound.results.bound import Bound
from lpbound.results.sides import require_bound

_PROOFS = {
    "exact": "exact: checked in rational arithmetic",
    "interval": "interval: checked with rigorous enclosures",
    "numerical": "numerical: rests on the assumptions below",
}


def bound_html(bound: Bound) -> str:
    """A fragment of HTML with the numbers and the assumptions of a bound, rounded to the safe side."""
    sides = [require_bound(bound, "bound")]
    # Notebooks typeset whatever lies between dollar signs, except inside these classes.
    return (
        '<div class="lpbound tex2jax_ignore mathjax_ignore">'
        f"<p><code>{escape(quantity(bound.payoff, bound.tail))}</code></p>"
        f"{results_table(sides)}{bullets(caveats(sides))}</div>"
    )


def results_table(sides: Sequence[Bound]) -> str:
    """One column for each bound."""
    columns = [_results(bound) for bound in sides]
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [(name, *(column.get(name, "") for column in columns)) for name in names]
    return table(("", *(f"{bound.sense} bound" for bound in sides)), rows)


def caveats(sides: Sequence[Bound]) -> list[str]:
    """What the numbers rest on, besides the tail's constraints."""
    texts = [text for bound in sides for text in bound.assumptions]
    if sides[0].tail_only:
        texts.append("The payoff is not zero outside the tail: the value covers the tail only.")
    if isinstance(source := sides[0].tail.source, SampleSource):
        texts += [source.promise, *source.notes]
    return list(dict.fromkeys(texts))


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def bullets(texts: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>" if texts else ""


def _results(bound: Bound) -> dict[str, str]:
    results = {
        "value": outward(bound.value, bound.sense, 8),
        "witness": f"{bound.witness:.8g}",
        "gap": f"{bound.gap:.1e}" + ("" if bound.converged else " (not converged: valid, but may be loose)"),
        "proof": _PROOFS[bound.proof],
        "regime": "heavy: approached, never attained" if bound.regime == "heavy" else "light: attained",
    }
    if bound.escaped_mass:
        results["escaped mass"] = f"{bound.escaped_mass:.5g}"
    elif bound.regime == "heavy":
        results |= {f"escaped {name}": f"{amount:.5g}" for name, amount in bound.escaped_moments.items()}
    if bound.body and bound.total is not None:
        results["outside the tail (not proved)"] = f"{bound.body:.8g}"
        results["total"] = outward(bound.total, bound.sense, 8)
    return results
