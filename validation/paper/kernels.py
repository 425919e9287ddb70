"""The kde method against the authors' bandwidths and bootstrap intervals."""

from __future__ import annotations

from typing import Any

import numpy as np

import lpbound as lb
from lpbound.data.kde import bandwidths
from validation.paper import fire, synthetic
from validation.paper.sheet import Sheet

ENDS = ("mass, low", "mass, high", "density, low", "density, high", "−slope, high")
# For each file: its column, the threshold, the first threshold drawn, the bandwidths of R's ks, and ENDS at 1 − 0.05/3.
SAMPLES = {
    "lognormal-200": (
        0,
        synthetic.THRESHOLD,
        1.2,
        (0.14905, 0.19438),
        (0, 0.02135, 6.05e-5, 0.02265, 0.2434),
    ),
    "danish": (1, fire.THRESHOLD, 5, (0.07338, 0.57148), (0.003652, 0.012127, 3e-95, 0.013661, 0.002159)),
}


def _ends(sample: Any, threshold: float, seed: int) -> list[float]:
    tail = lb.Tail.from_data(sample, threshold, method="kde", seed=seed)
    return [*tail.mass, *tail.density, -tail.slope]


def kernel_estimates(sheet: Sheet) -> None:
    """The kernel estimates behind the bounds from data"""
    seeds = 10 if sheet.quick else 40
    sheet.note(
        "A bandwidth passes within 10%. An end is the 0.83% point of 1,000 resamples, so it is noisy: the authors' "
        f"one draw passes within 3 standard deviations of the mean of {seeds} seeds, or 0.1% of the interval's top. "
        "The authors smooth the mass with a third bandwidth (R's sROC), and lpbound with the density's, so its "
        "ends may also differ by 5%."
    )
    for name, (column, threshold, first, widths, ends) in SAMPLES.items():
        if (sample := sheet.data(f"{name}.csv", usecols=column)) is None:
            continue
        for kind, theirs, ours in zip(("density", "slope"), widths, bandwidths(sample), strict=True):
            sheet.row(
                f"{name}: bandwidth for the {kind}", f"{theirs}", ours, passed=abs(ours / theirs - 1) <= 0.1
            )
        draws = np.array([_ends(sample, threshold, seed) for seed in range(seeds)])
        for end, theirs, top, ours in zip(ENDS, ends, np.array(ends)[[1, 1, 3, 3, 4]], draws.T, strict=True):
            mean, spread = ours.mean(), ours.std(ddof=1)
            passed = abs(mean - theirs) <= max(3 * spread, 1e-3 * top, 0.05 * theirs * end.startswith("mass"))
            sheet.row(f"{name}: {end} (± {spread:.1g} by seed)", f"{theirs:.5g}", mean, passed=passed)

        starts = np.linspace(first, threshold, 4 if sheet.quick else 50)
        curves = np.array([_ends(sample, start, 0) for start in starts.tolist()]).T
        with sheet.figure(f"kernel-{name}", 3) as axes:
            bands = {"mass beyond": curves[:2], "density": curves[2:4], "slope": (-curves[4], 0)}
            for ax, (title, band) in zip(axes, bands.items(), strict=True):
                ax.fill_between(starts, *band, alpha=0.4, label="allowed by the bootstrap")
                ax.set(title=title, xlabel="threshold")
            if column == 0:
                dist = synthetic.LOGNORMAL
                truths = (
                    dist.sf(starts),
                    dist.pdf(starts),
                    -dist.pdf(starts) * (1 + 4 * np.log(starts)) / starts,
                )
                for ax, truth in zip(axes, truths, strict=True):
                    ax.plot(starts, truth, "k--", label="lognormal")
            axes[0].legend()
