"""The running record of comparisons."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np


def rounds_to(computed: float, printed: str) -> bool:
    """Whether `computed` is within half a unit of the last digit of `printed`."""
    return abs(computed - float(printed)) <= 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


@dataclass
class Sheet:
    folder: Path | None
    quick: bool
    figures: Path
    tally: Counter[str] = field(default_factory=Counter)

    def heading(self, title: str) -> None:
        print(f"\n{title}\n  {'':58}{'published':>14}{'computed':>14}")

    def note(self, text: str) -> None:
        print(textwrap.fill(text, 96, initial_indent="  · ", subsequent_indent="    "))

    def row(self, name: str, published: str, computed: float | str, *, passed: bool | None) -> None:
        verdict = "skipped" if passed is None else "pass" if passed else "FAIL"
        self.tally[verdict] += 1
        shown = computed if isinstance(computed, str) else f"{computed:.{max(5, len(published) - 2)}g}"
        print(f"  {name:58}{published:>14}{shown:>14}  {verdict}", flush=True)

    def digits(self, name: str, published: str, computed: float) -> None:
        """Passes if the computed number rounds to the published one."""
        self.row(name, published, computed, passed=rounds_to(computed, published))

    def stored(self, name: str, stored: Any, computed: Any, rtol: float) -> None:
        """Passes if every computed number is within `rtol` of the authors' stored one."""
        worst = float(np.max(np.abs(computed - stored) / np.where(stored == 0, 1, np.abs(stored))))
        self.row(
            f"{name}: worst relative error", f"{len(stored)} values", f"{worst:.1e}", passed=worst <= rtol
        )

    def data(self, name: str, **options: Any) -> Any:
        """The numbers of one of the authors' files; None, and a skipped row, without --data."""
        if self.folder is None:
            self.row(f"what needs {name} (give --data)", "", "", passed=None)
            return None
        return np.loadtxt(self.folder / name, delimiter=",", skiprows=1, **options)

    @contextmanager
    def figure(self, name: str, columns: int) -> Iterator[Any]:
        from matplotlib.figure import Figure

        figure = Figure((5.5 * columns, 4), layout="constrained")
        yield figure.subplots(1, columns)
        figure.savefig(self.figures / f"{name}.png", dpi=110)
