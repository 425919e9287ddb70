"""A payoff's values as an envelope needs them, free of the rounding and overflow of the steps that are known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.envelope.paths import Paths, find_paths
from lpbound.core.envelope.rounding import mended
from lpbound.core.payoffs.payoff import Combination, Function, Payoff, caller_of, check_bounds
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.steps import Program


@dataclass(frozen=True)
class Sampler:
    """A payoff and the paths that it takes. One that combines payoffs has a sampler for each, and no paths."""

    f: Payoff
    paths: Paths
    parts: tuple[Sampler, ...] = ()

    @classmethod
    def of(cls, f: Payoff, x: Floats) -> Sampler:
        """With the paths that f takes at the points x."""
        if not (isinstance(f, Function) and isinstance(f.f, Combination)):
            return cls(f=f, paths=find_paths(f, x))
        sides = [side for side in (f.f.left, f.f.right) if isinstance(side, Payoff)]
        parts = tuple(cls.of(side if f.direction > 0 else side.mirrored(), x) for side in sides)
        complete = all(part.paths.complete or isinstance(part.f, Piecewise) for part in parts)
        return cls(f=f, paths=Paths(traces=(), complete=complete), parts=parts)

    @property
    def leaves(self) -> list[Sampler]:
        """Those of the payoffs that combine no others."""
        return [leaf for part in self.parts for leaf in part.leaves] or [self]

    @property
    def programs(self) -> list[Program]:
        return [path.steps for leaf in self.leaves for path in leaf.paths.traces]

    def values(self, x: Floats, size: float | None) -> Floats:
        """Rounding is measured against `size` where the function is smaller. With None it is left as it is."""
        f = self.f
        if not isinstance(f, Function):
            return self._mended(x, f.values(x), size)
        if not isinstance(f.f, Combination):
            y = self._mended(x, caller_of(f).values(f.direction * x), size)
            if size is not None:
                finite = np.isfinite(y)
                check_bounds(f, f.direction * x[finite], y[finite])
            return y
        with np.errstate(all="ignore"):
            return f.f.of_values(*(part.values(x, size) for part in self.parts))

    def _mended(self, x: Floats, y: Floats, size: float | None) -> Floats:
        return y if size is None else mended(self.paths, x, y, size)
