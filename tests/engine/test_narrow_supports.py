"""Supports of one point or a few, which lie between floats."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import lpbound as lb

pytestmark = pytest.mark.filterwarnings("ignore::lpbound.LpboundWarning")

ODD = 2**60 + 1
FAMILIES = {
    "one integer": lb.Family(support=(ODD, ODD), integer=True),
    "a negative one": lb.Family(support=(-ODD, -ODD), integer=True),
    "two": lb.Family(support=(ODD, ODD + 1), integer=True),
    "a few with a mean": lb.Family(support=(ODD, ODD + 4), mean=ODD, integer=True),
    "one real": lb.Family(support=(ODD, ODD)),
    "unimodal": lb.Family(support=(ODD, ODD), shape="unimodal", center=ODD),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_bounds_hold_at_a_point_that_is_no_float(name):
    family = FAMILIES[name]
    point = int(family.support[0])
    for formula, truth in (("sin(x)", float(arb(point).sin())), ("x % 2", 1)):
        assert lb.lower_bound(formula, family).value <= truth <= lb.upper_bound(formula, family).value
    assert lb.lower_bound(lb.layer(point - 1, 100), family).value == pytest.approx(1)
    quantile = lb.quantile_bounds(0.9, family)
    assert quantile.lower <= point <= quantile.upper


@pytest.mark.parametrize("name", FAMILIES)
def test_samples_that_cannot_see_the_outcomes_are_refused(name):
    with pytest.raises(lb.InputError, match="floats lie 256 apart"):
        lb.upper_bound(lambda x: x % 2, FAMILIES[name])


@pytest.mark.parametrize("point", [Fraction(1, 3), 2**60])
def test_a_callable_is_sampled_where_floats_are_near_enough(point):
    bound = lb.upper_bound(lambda x: np.sqrt(x), lb.Family(support=(point, point)))
    assert bound.value == pytest.approx(float(point) ** 0.5)
