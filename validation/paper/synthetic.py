"""Tables 1 to 5: P(c < X < c + 1) from lognormal samples of 200."""

from __future__ import annotations

import warnings
from contextlib import suppress
from itertools import product

import numpy as np
from scipy import stats
from scipy.optimize import linprog

import lpbound as lb
from validation.paper.sheet import Sheet, rounds_to

LOGNORMAL = stats.lognorm(0.5)
THRESHOLD = 34 / 11  # which the text calls 3.1
# The authors' bootstrap: the low end, the mean and the high end.
MASS = {"low": 0.0, "mean": 0.00584424966976, "high": 0.0250000027478}
DENSITY = {"low": 5.76374433103e-6, "mean": 0.00685312022787, "high": 0.0316806247878}
STEEPNESS = {"mean": 0.100036350931, "high": 0.335075318649}
LOWS = range(4, 10)
TRUTH = {c: float(LOGNORMAL.sf(c) - LOGNORMAL.sf(c + 1)) for c in LOWS}
SLIP = (
    "The authors' script multiplies H(s) by 1{s ≥ a}, although s is already measured from a. That drops the short "
    "ramps, so the printed bounds are too low. Rows that say slip repeat it, by a plain LP on a grid."
)


def with_the_slip(low: float, tail: lb.Tail, points: int = 200) -> float:
    """What the authors' script computes for P(low < X < low + 1)."""
    a = tail.threshold
    s = np.concatenate(
        (a * np.linspace(0, 1, points) ** 2, np.geomspace(a, 30, points), np.geomspace(30, 1e6, points // 4))
    )
    h = np.where(s >= low + 1 - a, s - (low + 0.5 - a), np.maximum(s - (low - a), 0) ** 2 / 2) * (s >= a)
    least, most = np.array([tail.mass_range, tail.density_range, (0, -tail.slope)]).T
    rows = np.array([s**2 / 2, s, s**0]) / most[:, None]
    size = rows.sum(axis=0)
    found = linprog(
        -h / size / most[1], np.vstack((rows, -rows)) / size, np.append(np.ones(3), -least / most)
    )
    return float(-found.fun * most[1])


def _both(sheet: Sheet, name: str, printed: str, tail: lb.Tail, right: str | None = None) -> None:
    """The printed figure against the slip, and lpbound's bound against the right figure or the closed form."""
    sheet.digits(f"{name}, slip", printed, with_the_slip(4, tail, 2000))
    check = lb.cross_validate("4 < x < 5", tail)
    passed = check.verdict == "agree" and (right is None or rounds_to(check.lp.value, right))
    sheet.row(
        "  right" if right else "  right, by the closed form too", right or "", check.lp.value, passed=passed
    )


def table_1(sheet: Sheet) -> None:
    """Table 1: upper bounds on P(4 < X < 5) from one sample"""
    sheet.note(SLIP)
    sheet.digits("truth", "2.14e-3", TRUTH[4])
    _both(sheet, "known parameters", "3.16e-3", lb.Tail.from_distribution(LOGNORMAL, THRESHOLD), "3.3653e-3")
    at_printed = lb.upper_bound("4 < x < 5", lb.Tail.from_distribution(LOGNORMAL, 3.1))
    sheet.digits("  right, at the text's threshold 3.1 for 34/11", "3.3448e-3", at_printed.value)
    intervals = ((MASS["low"], MASS["high"]), (DENSITY["low"], DENSITY["high"]))
    _both(
        sheet,
        "the authors' intervals",
        "8.80e-3",
        lb.Tail(THRESHOLD, *intervals, -STEEPNESS["high"]),
        "8.8710e-3",
    )
    sheet.note(
        "Those intervals are corrected for all 100 thresholds tried, so they are wider than the text says."
    )
    if (sample := sheet.data("lognormal-200.csv")) is not None:
        found = lb.compare("4 < x < 5", lb.Tail.from_data(sample, 1.8))
        sheet.digits("empirical", "0.00000", found.empirical)
        estimate = found.fit.estimate("4 < x < 5", known_mass=True)
        sheet.digits("Pareto fit from 1.8, upper end", "1.11e-3", estimate.high)
        sheet.digits("Pareto fit from 1.8, lower end", "-8.72e-4", estimate.low)


def table_2(sheet: Sheet) -> None:
    """Table 2: the bound at fixed values of density, mass and −slope"""
    printed = {("low", mass, slope): "5.76e-6" for mass, slope in product(("mean", "high"), STEEPNESS)} | {
        ("high", "mean", "mean"): "3.61e-4",
        ("high", "mean", "high"): "1.62e-3",
        ("mean", "mean", "mean"): "2.04e-3",
        ("mean", "mean", "high"): "2.05e-3",
        ("mean", "high", "high"): "5.53e-3",
        ("mean", "high", "mean"): "5.53e-3",
        ("high", "high", "mean"): "8.30e-3",
        ("high", "high", "high"): "8.67e-3",
    }
    for (density, mass, slope), text in printed.items():
        tail = lb.Tail(THRESHOLD, MASS[mass], DENSITY[density], -STEEPNESS[slope])
        _both(sheet, f"{density}, {mass}, {slope}", text, tail)
    omitted = [
        lb.Tail(THRESHOLD, MASS["low"], d, -s) for d, s in product(DENSITY.values(), STEEPNESS.values())
    ]
    refused = sum(row.error.startswith("Infeasible") for row in lb.sweep("4 < x < 5", omitted) if row.error)
    sheet.row(
        "with the low mass, infeasible", "all", f"{refused} of {len(omitted)}", passed=refused == len(omitted)
    )


def tables_3_and_4(sheet: Sheet) -> None:
    """Tables 3 and 4: the mean bound and its coverage over 100 samples, by the kde method"""
    printed = {
        3.1: zip(
            (1.03e-2, 6.12e-3, 4.33e-3, 3.35e-3, 2.74e-3, 2.31e-3), (0.94, 0.99, 1, 1, 1, 1), strict=True
        ),
        2.8: zip((1.31e-2, 8.26e-3, 6.04e-3, 4.76e-3, 3.92e-3, 3.34e-3), (1,) * 6, strict=True),
    }
    for c, text in zip(LOWS, ("2.14e-3", "4.74e-4", "1.20e-4", "3.38e-5", "1.04e-5", "3.49e-6"), strict=True):
        sheet.digits(f"truth, {c} to {c + 1}", text, TRUTH[c])
    if (samples := sheet.data("lognormal-100x200.csv")) is None:
        return
    sheet.note(
        "The bootstrap draws differ from the authors', so a mean passes within 5% and a coverage within 0.03."
    )
    for threshold, figures in printed.items():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No observation reaches")
            tails = [
                lb.Tail.from_data(sample, threshold, method="kde", seed=i) for i, sample in enumerate(samples)
            ]
        for c, (mean, coverage) in list(zip(LOWS, figures, strict=True))[:: 5 if sheet.quick else 1]:
            slip = np.array([with_the_slip(c, tail) for tail in tails])
            right = np.array(
                [row.value for row in lb.sweep(lb.interval(c, c + 1), tails, progress=False)], dtype=float
            )
            name, covered = f"from {threshold}, {c} to {c + 1}", np.mean(slip >= TRUTH[c])
            sheet.row(
                f"{name}: mean, slip", f"{mean:.2e}", slip.mean(), passed=abs(slip.mean() / mean - 1) <= 0.05
            )
            sheet.row(
                "  coverage, slip",
                f"{coverage:.2f}",
                covered,
                passed=round(abs(covered - coverage), 2) <= 0.03,
            )
            both = f"{right.mean():.3g}, {np.mean(right >= TRUTH[c]):.2f}"
            sheet.row(
                "  mean and coverage, right: never below the slip",
                "",
                both,
                passed=all(right >= slip * (1 - 1e-6)),
            )
    exact = np.mean(
        [
            row.value
            for row in lb.sweep("4 < x < 5", [lb.Tail.from_data(s, 2.8) for s in samples], progress=False)
        ]
    )
    sheet.row("from 2.8, 4 to 5: the exact method's mean is lower", "1.31e-2", exact, passed=exact < 1.31e-2)


def table_5(sheet: Sheet) -> None:
    """Table 5: the upper end of the Pareto interval from 1.8, over the same samples"""
    if (samples := sheet.data("lognormal-100x200.csv")) is None:
        return
    fits = []
    for sample in samples:
        with suppress(lb.SolverError):
            fits.append(lb.fit_pareto(sample, 1.8))
    sheet.note(
        f"The fit succeeds on {len(fits)} samples. The authors' script leaves out those on which its own fit fails, "
        "and its coverages are those of 93. That count is inferred from the table. Which five more were left out is "
        "not known: the lowest five are dropped here, and a mean passes within 1%."
    )
    means = ("3.87e-3", "1.27e-3", "5.48e-4", "2.79e-4", "1.62e-4", "1.03e-4")
    for c, mean, coverage in zip(LOWS, means, ("0.62", "0.53", "0.51", "0.43", "0.40", "0.37"), strict=True):
        highs = np.array([fit.estimate(lb.interval(c, c + 1), known_mass=True).high for fit in fits])
        kept = np.sort(highs)[-93:]
        sheet.row(
            f"{c} to {c + 1}: mean of 93",
            mean,
            kept.mean(),
            passed=abs(kept.mean() / float(mean) - 1) <= 0.01,
        )
        sheet.digits("  coverage of 93", coverage, np.mean(kept >= TRUTH[c]))
        sheet.note(
            f"Over all {len(fits)}: mean {highs.mean():.3g}, coverage {np.mean(highs >= TRUTH[c]):.2f}."
        )
