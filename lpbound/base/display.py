"""How a result prints, shows in a notebook and draws itself.

That takes the words and pictures of the outer ring, so `plots/notebook.py` registers each kind of result here.
"""

from __future__ import annotations

from functools import singledispatch
from typing import TYPE_CHECKING, Any

from lpbound.base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@singledispatch
def as_text(result: object) -> str:
    return repr(result)


@singledispatch
def as_html(result: object) -> str | None:
    """None lets a notebook fall back on the text."""
    return None


@singledispatch
def draw(result: object, variable: str | None, ax: Axes | None) -> Axes:
    raise InputError(f"There is no picture of a {type(result).__name__}.")


class Displayed:
    def __str__(self) -> str:
        return as_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(as_text(self))

    def _repr_html_(self) -> str | None:
        return as_html(self)

    def plot(self, *, variable: str = "x", ax: Axes | None = None) -> Axes:
        """Draw the one picture that explains this result best.

        Parameters
        ----------
        variable : str, default "x"
            The name of X on the axes, such as that of the data's column.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If there is nothing to draw, or the `plot` extra is not installed.

        Examples
        --------
        >>> import lpbound as lb
        >>> ax = lb.bounds("x >= 2", lb.Family(mean=0, sd=1)).plot()
        >>> ax.figure.savefig("cantelli.png")
        """
        return draw(self, variable, ax)
