"""A kind of facts whose rays, branches and rows do not fit together is refused, and never given a bound."""

import math
from dataclasses import dataclass, replace

import pytest

import lpbound as lb
from lpbound.core.facts.facts import Facts, Ray
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, Enclosure, Row

RIGHT, LEFT = Ray(1, 0.0, 10.0), Ray(-1, 0.0, 10.0)
ZERO = Spline.constant(0.0, 0.0)


def unchanged(default):
    return default


@dataclass(frozen=True)
class Toy(Facts):
    """Its branches and its own rows are the default ones, passed through a function."""

    rays: tuple = (RIGHT,)
    order: int = 0
    new_branches: object = unchanged
    new_rows: object = unchanged
    integer: bool = False
    moments: tuple = ()

    @property
    def branches(self):
        return self.new_branches(super().branches)

    @property
    def own_rows(self):
        return self.new_rows(super().own_rows)

    def shape_in_words(self):
        return "X is a toy."


def first_with(**changes):
    return lambda branches: (replace(branches[0], **changes),)


def with_branch(*args, **kwargs):
    return lambda branches: (*branches, Branch(*args, **kwargs))


def with_row(g, order, rays=1):
    return lambda rows: [*rows, Row("own", -math.inf, 0.5, (Enclosure.exactly(g, order),) * rays)]


FOLDED = first_with(directions=(1, -1))
HEIGHT = replace(ZERO, offset=(1.0,))
FAULTS = [
    (Toy(rays=(LEFT, RIGHT)), "one to the right and then one to the left"),
    (Toy(rays=(Ray(1, 0.0, 1.0), Ray(1, 5.0, 6.0))), "one to the right and then one to the left"),
    (Toy(rays=(Ray(1, 2.0, 5.0), Ray(-1, 2.0, 5.0))), "share their origin"),
    (Toy(new_branches=FOLDED), "the directions of its rays"),
    (Toy(rays=(RIGHT, LEFT), new_branches=first_with()), "in each of them"),
    (Toy(rays=(RIGHT, LEFT), new_branches=first_with(directions=(-1, 1))), "directions of a branch"),
    (Toy(rays=(RIGHT, Ray(-1, 0.0, 3.0)), new_branches=FOLDED), "fit on both rays"),
    (Toy(order=1, new_branches=with_branch(0.0, 0.0, 0, side="right")), "`side` of its own"),
    (Toy(order=1, new_branches=with_branch(5.0, 5.0, 0, side="atom")), "start where its ray does"),
    (Toy(new_branches=first_with(end=11.0)), "end on it"),
    (Toy(order=2, new_branches=first_with(order=1)), "order of the facts"),
    (Toy(order=1, new_branches=first_with(order=0)), "order of the facts"),
    (Toy(order=1, integer=True), "integers"),
    (Toy(new_rows=lambda rows: []), "first own row"),
    (Toy(new_rows=lambda rows: [replace(rows[0], high=math.inf)]), "first own row"),
    (Toy(rays=(RIGHT, LEFT), new_rows=with_row(ZERO, 0)), "on each ray"),
    (Toy(order=1, new_rows=with_row(ZERO, 0)), "of the facts' order"),
    (Toy(new_rows=with_row(Spline.constant(0.0, 1.0), 0)), "from the start"),
    (Toy(rays=(RIGHT, LEFT), order=1, new_branches=FOLDED, new_rows=with_row(HEIGHT, 1, rays=2)), "offset"),
]


@pytest.mark.parametrize(("facts", "fault"), FAULTS)
def test_a_broken_rule_is_named(facts, fault):
    with pytest.raises(lb.InputError, match=f"Toy is not a valid kind of facts: .*{fault}"):
        lb.upper_bound("x", facts)


@pytest.mark.parametrize("ends", [(0.0, -3.0), (-math.inf, 0.0)])
def test_a_ray_runs_outwards_from_a_point(ends):
    with pytest.raises(lb.InputError, match="at or beyond its finite start"):
        Ray(-1, *ends)


def test_a_certificate_does_not_verify_on_such_facts():
    certificate = lb.upper_bound("x", Toy(order=1)).certificate
    with pytest.raises(lb.InputError, match="start where its ray does"):
        replace(certificate, tail=Toy(order=1, new_branches=first_with(start=5.0))).verify()


def test_kinds_that_keep_the_rules_get_their_bounds():
    symmetric = Toy(rays=(RIGHT, LEFT), new_branches=FOLDED, moments=[lb.Moment("x^2", 1)])
    assert lb.upper_bound("x >= 2", symmetric).value == pytest.approx(1 / 8)
    low_density = Toy(order=1, new_rows=with_row(HEIGHT, 1))
    assert lb.upper_bound("x < 1", low_density).value == pytest.approx(1 / 2)


def test_moments_are_checked_by_default():
    with pytest.raises(lb.InputError, match="Each of moments"):
        Toy(moments=("x",))
    with pytest.raises(lb.InputError, match="used by two"):
        Toy(moments=(lb.Moment("x", 1, "a"), lb.Moment("x^2", 2, "a")))
    with pytest.raises(lb.InputError, match="needs a Tail, not a Toy"):
        Toy(moments=(lb.TailIndex(2),))


@dataclass(frozen=True)
class WithMean(Toy):
    """It does not say how to drop its mean."""

    mean: float = 3.0

    @property
    def constraints(self):
        return (lb.Moment("x", self.mean, "mean"), *self.moments)


def test_a_conflict_names_the_facts_that_cannot_be_dropped():
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x", WithMean(moments=(lb.Moment("x^2", 1, "square"),)))
    assert set(caught.value.conflict) == {"mean", "square"}


def test_a_file_never_leaves_a_field_out(tmp_path, monkeypatch):
    bound = lb.upper_bound("x", Toy())
    with pytest.raises(lb.InputError, match="cannot hold a Toy"):
        lb.save_certificate(tmp_path / "proof.json", bound)
    monkeypatch.setattr(Toy, "ENTRY", "toy")
    monkeypatch.setattr(Toy, "KEYS", ("order", "moments"))
    with pytest.raises(lb.InputError, match="KEYS must also name rays"):
        lb.save_certificate(tmp_path / "proof.json", bound)
