"""What `explain` writes out is the textbook's inequality."""

import pytest

import lpbound as lb

STANDARD = lb.Family(mean=0, variance=1)
COUNTS = lb.Family([lb.Moment("x*(x - 1)/2", 1.5, "pairs")], mean=1.25, support=(0, None), integer=True)


@pytest.mark.parametrize(
    ("solve", "payoff", "facts", "lines"),
    [
        (
            lb.upper_bound,
            "x >= 2",
            STANDARD,
            ["<= 1/25 + 4/25 * x + 4/25 * (x^2)", "<= 1/5.", "x = -1/2, 2."],
        ),
        (
            lb.lower_bound,
            "x >= 1",
            COUNTS,
            ["integer x >= 0", ">= 1/2 * x - 1/6 * (x*(x - 1)/2)", "pairs  -1/6"],
        ),
        (
            lb.upper_bound,
            "abs(x) >= 2",
            lb.Family([lb.Moment("x^2", 1)], shape="unimodal", center=0),
            ["<= 1/9 * average(x^2)", "uniform distribution between 0 and x"],
        ),
        (
            lb.upper_bound,
            "x > 3",
            lb.Tail(0, 1, 1, -1),
            ["1 - 1 * (2/s) + 1/2 * (2/s^2)", "x goes to infinity"],
        ),
    ],
)
def test_simple_fractions_are_found_and_checked(solve, payoff, facts, lines):
    text = solve(payoff, facts).certificate.explain()
    for line in (*lines, "checked in rational arithmetic"):
        assert line in text


def test_irrational_multipliers_are_called_rounded():
    text = lb.upper_bound("max(x - 1, 0)", STANDARD).certificate.explain()
    assert "0.1767766953 * (x^2)" in text  # 1/(4√2)
    assert "rounded to 10 digits" in text
    assert "exact" not in text


def test_a_sampled_proof_is_not_called_checked_exactly():
    text = lb.lower_bound(lambda x: max(x, 0) ** 0.5, STANDARD).certificate.explain()
    assert "rational arithmetic" not in text


def test_only_points_where_the_sides_meet_are_contacts():
    # The third moment is met by an escape, but has no part in the inequality.
    text = lb.upper_bound("x >= 2", STANDARD.with_moments(lb.Moment("x^3", 2))).certificate.explain()
    assert "are at x = -1/2, 2.\n" in text


def test_a_refutation_says_so():
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x > 0", lb.Family(mean=0.5, variance=0.1, integer=True))
    assert "no distribution fits" in caught.value.certificate.explain()


def test_a_notebook_gets_tex_and_a_name_stays_text():
    name = "```\n<script>$\\evil$"
    family = lb.Family([lb.Moment("x^2", 1, name)])
    shown = lb.upper_bound("abs(x) >= 2", family).certificate.explain()._repr_markdown_()
    tex, text = shown.split("\n\n", 1)
    assert tex == r"$$( \operatorname{abs} ( x ) \ge 2 ) \;\le\; \frac{1}{4} \, ( x ^{ 2 } )$$"
    assert text.startswith("````text\n")
    assert text.endswith("\n````")
    assert name in text


@pytest.mark.parametrize(
    ("shape", "over", "bound"),
    [
        ("symmetric", "the two points", "1/8"),
        ("symmetric unimodal", "the uniform distribution between", "1/18"),
    ],
)
def test_symmetry_averages_over_a_point_and_its_mirror_image(shape, over, bound):
    text = lb.upper_bound("x >= 2", lb.Family(variance=1, shape=shape, center=0)).certificate.explain()
    assert f"over {over} x and its mirror image in 0." in text
    assert f"E[x >= 2] <= {bound}." in text
    assert repr(text) == text


@pytest.mark.slow
def test_a_loose_bound_names_no_contact_points():
    with pytest.warns(lb.ConvergenceWarning):
        loose = lb.upper_bound("cos(x)", lb.Tail(0, 1, 1, -1), prove=True)
    assert "average(cos(x)) <=" in loose.certificate.explain()
    assert "contact" not in loose.certificate.explain()


def test_the_rows_of_an_ellipsoid_are_terms_like_any_other():
    disc = lb.Ellipsoid(["x", "x^2"], [1, 2], [[1, 0], [0, 1]], 0.1)
    text = lb.upper_bound("x > 1", lb.Tail(0, 1, 1, -1, moments=[disc])).certificate.explain()
    assert "* average(x) + " in text and "* average(x^2)" in text
