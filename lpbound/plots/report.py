"""Numbers, assumptions and pictures on one self-contained page."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from lpbound.base.atomic import PathLike, check_output, write_atomic
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.version import VERSION
from lpbound.model.wording import constraints, quantity, shape
from lpbound.plots.canvas import new_figure
from lpbound.plots.save import panels, render
from lpbound.results.bound import Bound, caveats, figures
from lpbound.results.html import bullets, side_by_side, table
from lpbound.results.sides import are_opposite, require_bound

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Worst-case bounds</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white; max-width: 68rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { border-top: 2px solid #0072b2; padding-top: 1rem; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #ddd; padding: .2rem 1.5rem .2rem 0; vertical-align: top }
td:first-child { min-width: 8.5rem }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1rem }
img { width: 100%; break-inside: avoid }
footer { color: #666; margin-top: 2rem }
</style></head><body>
<h1>Worst-case bounds</h1>
<p>Each <b>value</b> holds for every tail that meets the constraints, and is rounded to the safe side.
The <b>witness</b> is the expectation under the worst case found. The true extreme lies between the two.</p>
"""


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
        Opposite bounds on one problem share a section if they are neighbours.
    inputs : iterable of str or path-like, optional
        Files that must not be replaced, such as the data.

    Raises
    ------
    InputError
        If `bounds` is empty or holds something else, the file cannot be written or is among `inputs`,
        or the `plot` extra is not installed.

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
    problems = _problems(require_bound(bound, "Each of bounds") for bound in given)
    sections = "\n".join(_section(sides) for sides in problems)
    page = f"{_HEAD}{sections}\n<footer>Made by lpbound {VERSION}.</footer></body></html>\n"
    write_atomic(path, page.encode(errors="replace"), inputs=inputs)


def _problems(bounds: Iterable[Bound]) -> list[list[Bound]]:
    """The bounds in groups of one or two, the upper one first."""
    groups: list[list[Bound]] = []
    for bound in bounds:
        if groups and len(groups[-1]) == 1 and are_opposite(groups[-1][0], bound):
            groups[-1].insert(0 if bound.sense == "upper" else 1, bound)
        else:
            groups.append([bound])
    return groups


def _section(sides: Sequence[Bound]) -> str:
    tail = sides[0].tail
    rows = [
        (name, text, *(_price(bound, name) for bound in sides)) for name, text in constraints(tail).items()
    ]
    header = ("name", "constraint", *(f"shadow price, {bound.sense}" for bound in sides))
    results = {f"{bound.sense} bound": figures(bound) for bound in sides}
    assumed = dict.fromkeys(text for bound in sides for text in caveats(bound))
    return (
        f"<section><h2>{escape(quantity(sides[0].payoff, tail))}</h2>{side_by_side(results)}"
        f"<h3>Assumptions</h3>{bullets([shape(tail), *assumed])}"
        f'<h3>Pictures</h3><div class="pictures">{"".join(_pictures(sides))}</div>'
        f"<h3>Constraints</h3>{table(header, rows)}</section>"
    )


def _price(bound: Bound, name: str) -> str:
    return f"{bound.shadow_prices[name] + 0.0:.4g}" if name in bound.shadow_prices else ""


def _pictures(sides: Sequence[Bound]) -> Iterator[str]:
    for draw in panels(sides):
        figure = new_figure()
        title = draw(ax=figure.add_subplot()).get_title("left")
        data = base64.b64encode(render(figure, "svg")).decode()
        yield f'<img alt="{escape(title)}" src="data:image/svg+xml;base64,{data}">'
