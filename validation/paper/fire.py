"""The reinsurance layer on the Danish fire losses."""

from __future__ import annotations

import lpbound as lb
from lpbound import plots
from validation.paper.sheet import Sheet

THRESHOLD = 29.037106
LAYER = lb.layer(50, 150)


def fire_layer(sheet: Sheet) -> None:
    """Danish fire losses: the layer from 50 to 200"""
    theirs = lb.Tail(
        THRESHOLD, (0.00215352498605, 0.01334264086522), (2e-165, 0.0180471173787), -0.00363535962146
    )
    bound = lb.upper_bound(LAYER, theirs)
    sheet.note(
        "The supremum is 150 times the mass, all of which escapes. The authors' annealing search stops short of "
        "it. Their intervals are corrected for all 50 thresholds tried."
    )
    sheet.row(
        "the authors' intervals, as printed: it is short",
        "1.99",
        bound.value,
        passed=1.99 < bound.value < 2.01,
    )
    sheet.digits("  right", "2.0014", bound.value)
    sheet.row("  the regime", "", bound.regime, passed=bound.regime == "heavy")
    if (losses := sheet.data("danish.csv", usecols=1)) is None:
        return
    sheet.note(f"The file has {len(losses):,} losses; the text says 2,156.")
    sheet.digits("losses above 50", "7", (losses > 50).sum())
    sheet.digits("losses above the threshold", "15", (losses > THRESHOLD).sum())
    tail = lb.Tail.from_data(losses)
    exact = lb.upper_bound(LAYER, tail)
    sheet.row(
        "the exact method is lower, at the default threshold", "1.99", exact.value, passed=exact.value <= 0.66
    )

    fit = lb.fit_pareto(losses, 10)
    estimate = fit.estimate(LAYER, known_mass=True)
    shift = 10 * fit.estimate("50 < x < 200").value
    sheet.note(
        f"The Pareto fit from u = 10 gives {estimate.value:.3f}, in {estimate.low:.3f} to {estimate.high:.3f}. The "
        f"authors' formula for the layer has u where ξu belongs, which lowers it by u·P(50 < X < 200) = {shift:.3f}."
    )
    sheet.digits("Pareto interval lowered by that, lower end", "-0.03", estimate.low - shift)
    sheet.digits("Pareto interval lowered by that, upper end", "0.23", estimate.high - shift)
    with sheet.figure("fire-layer", 2) as (left, right):
        plots.plot_worst_case(exact, ax=left)
        plots.plot_exceedance(tail, points=10 if sheet.quick else 40, ax=right)
