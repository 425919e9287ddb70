"""The three examples in which the body of the distribution is known."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import lpbound as lb
from validation.paper.sheet import Sheet

PRICE, COST = 7, 1


def _two_segments(tail: lb.Tail, payoff: lb.Payoff) -> tuple[str, lb.WorstCase]:
    """Another tail that fits, for the pictures: the worst case for some other payoff."""
    return f"two segments, the worst for {payoff.label}", lb.two_point(payoff, tail).worst_case


def entropic_risk(sheet: Sheet) -> None:
    """Entropic risk of the standard exponential, known up to its 70th percentile"""

    def risk(theta: float, mass: float = 0.3) -> float:
        tail = lb.Tail.from_distribution(stats.expon(), -math.log(mass))
        return math.log(lb.upper_bound(f"exp(-{theta}*x)", tail).total) / theta

    sheet.note(
        "The text has mass 0.7 beyond −log 0.7. The stored results, and the 70th percentile, have 0.3."
    )
    for theta, stored in ((0.04, "-0.8891090"), (1, "-0.6810406"), (2, "-0.5475291")):
        sheet.digits(f"θ = {theta}, mass 0.3", stored, risk(theta))
    sheet.note(f"With the text's mass of 0.7, the risk at θ = 1 is {risk(1, 0.7):.5g}.")
    step = 7 if sheet.quick else 1
    thetas = np.linspace(0.04, 2, 50)[::step]
    worst, true = np.array([risk(theta) for theta in thetas.tolist()]), -np.log1p(thetas) / thetas
    sheet.row(
        "the curve lies above the exponential's",
        "yes",
        f"by {min(worst - true):.2g}",
        passed=all(worst > true),
    )
    if (table := sheet.data("entropic.csv")) is not None:
        sheet.stored("the curve", table[::step, 3], worst, 1e-8)

    tail = lb.Tail.from_distribution(stats.expon(), -math.log(0.3))
    name, other = _two_segments(tail, lb.interval(3, 4))
    body = (1 - 0.3 ** (1 + thetas)) / (1 + thetas)
    with sheet.figure("entropic-risk", 1) as ax:
        ax.plot(thetas, worst, linewidth=3, label="worst case")
        ax.plot(thetas, true, "--", label="exponential")
        ax.plot(
            thetas, np.log(body + [other.expect(f"exp(-{t}*x)") for t in thetas]) / thetas, ":", label=name
        )
        ax.set(xlabel="θ", ylabel="entropic risk")
        ax.legend()


def newsvendor(sheet: Sheet) -> None:
    """The robust newsvendor, with demand known up to its 70th percentile"""
    variance = math.log(1 + (20 / 50) ** 2)
    demands = {
        "the authors' script": (
            stats.lognorm(1.6830274696951057, scale=math.exp(2.495732273553991)),
            "55.715",
        ),
        "mean 50, sd 20": (stats.lognorm(math.sqrt(variance), scale=50 * math.exp(-variance / 2)), "68.524"),
    }
    sheet.note(
        "The text says mean 50, sd 20 and mass 0.7. The mass is 0.3, and the script's lognormal has log-sd 1.683, "
        "so its sd is not 20. Where a row says right, the figure is from an independent 80-digit solver."
    )
    step = 7 if sheet.quick else 1
    with sheet.figure("newsvendor", 2) as axes:
        for ax, (name, (dist, right)) in zip(axes, demands.items(), strict=True):
            tail = lb.Tail.from_distribution(dist, dist.ppf(0.7))

            def profit(stock: float, tail: lb.Tail = tail) -> float:
                return PRICE * lb.lower_bound(f"min(x, {float(stock)!r})", tail).total - COST * stock

            best = lb.maximin(f"{PRICE} * min(x, q) - {COST} * q", tail, over=(0, 200)).decision
            sheet.digits(f"optimal stock, {name}, right", right, best)
            stocks = np.linspace(0, dist.ppf(0.95), 50)[::step]
            curve = np.array([profit(stock) for stock in stocks])
            if name == "the authors' script":
                sheet.digits("optimal stock, as printed", "55.7", best)
                sheet.row(
                    "the largest stock shown, which the text cuts short",
                    "193.26",
                    stocks[-1],
                    passed=0 <= stocks[-1] - 193.26 < 0.01,
                )
                if (table := sheet.data("newsvendor.csv")) is not None:
                    sheet.stored("the curve", table[::step, 3], curve, 1e-6)
            ax.plot(stocks, curve, linewidth=3, label="worst case")
            sales = [dist.expect(lambda x: x, ub=q) + q * dist.sf(q) if q else 0 for q in stocks]
            ax.plot(stocks, PRICE * np.array(sales) - COST * stocks, "--", label="lognormal")
            ax.axvline(best, color="0.5", linestyle=":", label=f"optimal stock {best:.1f}")
            ax.set(title=name, xlabel="stock", ylabel="expected profit")
            ax.legend()


def _ratios(dist: Any, starts: Any, lows: Any) -> Any:
    """The bound on the percentile after each of `lows`, over its true probability, at each of `starts`."""
    payoffs = [lb.interval(*dist.ppf([low, low + 0.01])) for low in lows]
    tails = [lb.Tail.from_distribution(dist, dist.ppf(start)) for start in starts]
    rows = lb.sweep(payoffs, tails, progress=False)
    return np.array([row.value for row in rows], dtype=float).reshape(len(lows), len(starts)) / 0.01


def ratio_maps(sheet: Sheet) -> None:
    """The bound on an interval's probability, over the truth"""
    starts, lows = np.linspace(0.7, 0.85, 30), np.linspace(0.85, 0.98, 14)
    printed = {"pareto": {0: "2", -1: "8"}, "gamma": {-1: "2.1"}}
    with sheet.figure("ratio-maps", 2) as axes:
        for ax, (name, dist) in zip(
            axes, {"pareto": stats.pareto(1), "gamma": stats.gamma(2)}.items(), strict=True
        ):
            ratios = _ratios(dist, starts, lows)
            for i, text in printed[name].items():
                where = f"{100 * lows[i]:.0f} to {100 * lows[i] + 1:.0f}"
                sheet.digits(f"{name}, from percentile 70, percentiles {where}", text, ratios[i, 0])
            if (table := sheet.data(f"{name}-intervals.csv")) is not None:
                nearest = [
                    np.abs(dist.cdf(table[:, j, None]) - grid).argmin(axis=1)
                    for j, grid in ((1, lows), (0, starts))
                ]
                sheet.stored(f"{name}, the map", table[:, 3], ratios[tuple(nearest)] * 0.01, 1e-8)
            pairs = list(product(starts, lows))[:: 21 if sheet.quick else 1]
            tails = {start: lb.Tail.from_distribution(dist, dist.ppf(start)) for start in starts}
            checks = [lb.cross_validate(lb.interval(*dist.ppf([c, c + 0.01])), tails[a]) for a, c in pairs]
            agreed = sum(check.verdict == "agree" for check in checks)
            sheet.row(
                f"{name}, the closed form agrees",
                "",
                f"{agreed} of {len(pairs)}",
                passed=agreed == len(pairs),
            )
            mesh = ax.pcolormesh(100 * starts, 100 * lows + 0.5, ratios, cmap="Blues", vmin=1)
            ax.figure.colorbar(mesh, label="bound / truth")
            ax.set(title=name, xlabel="threshold, as a percentile", ylabel="interval, as a percentile")
