"""The closed form's own search for narrow features."""

import ast
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

import lpbound as lb
import lpbound.questions.closed_form

TAIL = lb.Tail(threshold=3.1, mass=0.0123, density=0.02, slope=-0.04)
MIRRORED = replace(TAIL, threshold=-3.1, side="lower")
# Each formula, the place of its spike, and the area under it.
SPIKES = {
    "square": ("exp(-1e12*(x - 4.3)^2)", 4.3, math.sqrt(math.pi) * 1e-6),
    "abs": ("exp(-1e7*abs(log(x) - 1.5))", math.exp(1.5), 2e-7 * math.exp(1.5)),
    "comparison": ("abs(sqrt(x) - 2.1) < 1e-8", 2.1**2, 4e-8 * 2.1),
    "ratio": ("1/(1 + 1e16*(x - 4.3)^2)", 4.3, math.pi * 1e-8),
    "max": ("max(0, 1 - 1e7*abs(exp(x/4) - 3))", 4 * math.log(3), 4e-7 / 3),
    "turn with no zero": ("x*exp(-x/5) > 5/e - 1e-9", 5.0, 2 * math.sqrt(1e-8 * math.e)),
    "spike in a spike": (
        "abs(exp(-1e12*(x - 4.3)^2) - 0.5) < 0.01",
        4.3,
        2e-6 * (math.sqrt(-math.log(0.49)) - math.sqrt(-math.log(0.51))),
    ),
    "wave": ("(abs(sin(x) - 0.3) < 1e-7) * (x < 7)", 2 * math.pi + math.asin(0.3), 2e-7 / math.sqrt(0.91)),
    "far out": ("exp(-1e12*(x - 250.7)^2)", 250.7, math.sqrt(math.pi) * 1e-6),
}


def on_side(text, side):
    return (text, TAIL) if side == "upper" else (re.sub(r"\bx\b", "(-x)", text), MIRRORED)


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("kind", SPIKES)
def test_a_spike_is_worth_as_much_as_a_box_of_its_area(kind, side):
    text, place, area = SPIKES[kind]
    box = lb.two_point(lb.interval(place - area / 2, place + area / 2), TAIL)
    assert lb.two_point(*on_side(text, side)).value == pytest.approx(box.value, rel=1e-5, abs=0)


# The flanks of the ratio are wide enough to lead the panels to it.
@pytest.mark.parametrize("kind", [kind for kind in SPIKES if kind != "ratio"])
def test_samples_alone_miss_these_spikes(kind):
    formula = lb.expression(SPIKES[kind][0])
    assert lb.two_point(lambda x: formula(x), TAIL).value < lb.two_point(formula, TAIL).value / 100


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("kind", ["abs", "comparison", "ratio"])
def test_the_two_searches_agree(kind, side):
    check = lb.cross_validate(*on_side(SPIKES[kind][0], side), backend="highs")
    assert (check.verdict, check.closed_form.exact) == ("agree", True)


def test_nothing_is_imported_from_the_side_of_the_lp():
    imported = set()
    for path in Path(lpbound.questions.closed_form.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
    assert "lpbound.questions.closed_form.spikes.refine_at_spikes" in imported
    forbidden = (
        "lpbound.core.envelope",
        "lpbound.core.engine",
        "lpbound.core.certificate",
        "lpbound.core.problem",
        "lpbound.core.polynomials.integral",
        "lpbound.core.polynomials.table",
    )
    assert [name for name in imported if name.startswith(forbidden)] == []
