import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from tests.data.recorded import draw, noted, upper

LAW = stats.expon(scale=20)
TRUE = draw(LAW, 5000)
CAPPED = np.minimum(TRUE.round(), 110)


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize(
    ("sample", "options"),
    [
        (CAPPED, {}),
        (CAPPED, {"resolution": 1}),
        (CAPPED, {"endpoint": 1000}),
        (CAPPED, {"shape": "any", "resolution": 0}),
        (np.minimum(TRUE, 110), {}),
        (np.minimum(TRUE, 110), {"resolution": 0}),
        (np.append(CAPPED, [131, 152]), {}),
        (np.minimum(TRUE.round(), 25), {}),
    ],
    ids=["whole", "step given", "endpoint", "atoms", "unrounded", "exact", "two spared", "low cap"],
)
def test_a_pile_is_open_ended(sample, options, side):
    sign, words = (1, "or more") if side == "upper" else (-1, "or less")
    if "endpoint" in options:
        options = {"endpoint": sign * options["endpoint"]}
    tail = lb.Tail.from_data(sign * sample, side=side, **options)
    with pytest.warns(lb.LpboundWarning, match="before that cap"):
        assert upper(f"{sign} * x > 115", tail) >= LAW.sf(115)
    assert noted(tail, words)


def test_the_user_can_say_that_there_is_no_cap():
    tail = lb.Tail.from_data(CAPPED, capped=False)
    with pytest.warns(lb.LpboundWarning, match="speaks against a convex"):
        assert upper("x > 115", tail) < LAW.sf(115)
    assert not noted(tail, "cap")


def test_the_user_can_say_that_a_single_extreme_is_capped():
    plain, capped = lb.Tail.from_data(TRUE), lb.Tail.from_data(TRUE, capped=True)
    with pytest.warns(lb.LpboundWarning, match="before that cap"):
        assert upper("x > 500", plain) < upper("x > 500", capped)
    assert (noted(plain, "open-ended"), noted(capped, "open-ended")) == (False, True)


def test_a_pile_of_two_counts_on_a_coarse_grid():
    sample = np.random.default_rng(0).permutation(np.repeat([0, 1, 2, 3], [60, 25, 8, 2]))
    assert noted(lb.Tail.from_data(sample), "3 or more")


def test_a_pile_survives_the_noise_of_arithmetic():
    assert noted(lb.Tail.from_data([0.11, 0.3, 0.17, 3 * 0.1, 0.05]), "occurs 2 times")


@pytest.mark.parametrize(("extreme", "expected"), [(500, True), (500.37, False)])
def test_a_round_extreme_among_cents_is_a_cap(extreme, expected):
    assert noted(lb.Tail.from_data(np.append(TRUE.round(2), extreme)), "open-ended") == expected


def test_a_common_value_in_the_body_is_no_cap():
    sample = np.where(np.random.default_rng(1).random(5000) < 0.95, 0, TRUE)
    assert not noted(lb.Tail.from_data(sample), "cap")


def test_the_level_holds_where_the_pile_is_small():
    """About six of the observations are capped, so a pile of two or three is common."""
    held = 0
    for seed in range(100):
        sample = np.minimum(draw(LAW, 200, seed).round(), 70)
        held += lb.Tail.from_data(sample, 72).mass[1] >= LAW.sf(72)
    assert held >= 95


def test_a_pile_on_the_endpoint_needs_atoms():
    sample = np.minimum(TRUE.round(), 30)
    with pytest.warns(lb.LpboundWarning, match="also the endpoint"):
        lb.Tail.from_data(sample, endpoint=30)
    assert upper("x >= 30", lb.Tail.from_data(sample, endpoint=30, shape="any")) >= LAW.sf(29.5)


def test_kde_says_that_it_cannot_allow_for_a_cap():
    sample = np.minimum(TRUE[:200], 60)
    assert noted(lb.Tail.from_data(sample, 20, method="kde"), "cannot allow")
    with pytest.warns(lb.LpboundWarning, match="may be a cap"):
        lb.Tail.from_data(sample, 60, method="kde", shape="any")


def test_capped_must_be_a_truth_value():
    with pytest.raises(lb.InputError, match="capped must be"):
        lb.Tail.from_data(TRUE, capped=110)
