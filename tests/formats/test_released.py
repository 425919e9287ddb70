"""Programs written against a release keep working, and the files that it saved keep opening."""

import json
import math
import shlex
import shutil
from fractions import Fraction

import pytest

import lpbound as lb
from lpbound import checker
from tests.formats.interface import FORMATS, interface, run

SECOND = FORMATS / "release-2"


@pytest.fixture(scope="module")
def today():
    return interface()


@pytest.fixture(params=[1, 2], ids=["first release", "second release"])
def released(request):
    return json.loads((FORMATS / f"interface-{request.param}.json").read_text())


def accepts_every_old_call(new, old):
    """Old parameters keep their kind, their default and their place, and new ones are optional.

    One that was required may have gained a default.
    """
    required = {name for name, _, default in old if default is None}
    new = [[name, kind, None if name in required else default] for name, kind, default in new]
    by_name = {parameter[0]: parameter for parameter in new}
    positional = [parameter for parameter in old if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    # A keyword may move between **options and a name of its own.
    named = [parameter for parameter in old if parameter[1] != "VAR_KEYWORD"]
    added = [parameter for parameter in new if parameter not in old and not parameter[1].startswith("VAR")]
    return (
        new[: len(positional)] == positional
        and all(by_name.get(parameter[0]) == parameter for parameter in named)
        and all(default is not None for _, _, default in added)
    )


def test_names_and_signatures(released, today):
    for name, old in released["signatures"].items():
        assert name in today["signatures"]
        new = today["signatures"][name] or []
        if ["prove", "KEYWORD_ONLY", "False"] in (old or ()):
            # `prove` takes the same values as in the first release, but by default tries a proof first.
            new = [[*p[:2], "False"] if p[0] == "prove" else p for p in new]
        assert old is None or accepts_every_old_call(new, old), name


@pytest.mark.parametrize(
    "new",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
    ids=["renamed", "another default", "no longer positional", "a new required one"],
)
def test_a_changed_signature_is_noticed(new):
    assert not accepts_every_old_call(new, [["a", "POSITIONAL_OR_KEYWORD", "1"]])


@pytest.mark.parametrize("part", ["errors", "attributes", "flags", "json"])
def test_nothing_is_taken_away(part, released, today):
    for name, old in released[part].items():
        assert set(old) <= set(today[part][name]), name


def test_exit_codes_columns_and_extras(released, today):
    assert {line: today["exit codes"][line] for line in released["exit codes"]} == released["exit codes"]
    assert today["csv"] == released["csv"]
    assert set(released["extras"]) <= set(today["extras"])


@pytest.mark.parametrize("path", sorted(FORMATS.glob("certificate-1-*.json")), ids=lambda path: path.stem)
def test_a_released_certificate_opens_whole(path):
    written, saved = json.loads(path.read_text()), lb.load_certificate(path)
    assert set(saved) == {"upper", "lower"} & set(written)
    for sense, side in saved.items():
        claim = written[sense]
        assert (side.certificate.value, side.certificate.proof) == (claim["value"], claim["proof"])
        assert side.certificate.dual == tuple(map(Fraction, claim["dual"]))
        assert side.certificate.tail.side == written["tail"]["side"]
        assert side.witness == claim["witness"]["value"]
        assert side.worst_case.masses == tuple(claim["witness"]["masses"])


STANDARD = {"mean": 0, "variance": 1}
FAMILIES = {
    "unimodal": lb.Family(**STANDARD, shape="unimodal", center=0),
    "integer": lb.Family(variance=1, support=(-4, None), shape="symmetric", center=0.5, integer=True),
    "escape": lb.Family([lb.Moment("x^3", 0)], **STANDARD),
    "interval": lb.Family(mean=0, support=(Fraction(-1, 3), 0.25)),
    "levels": lb.Family(**STANDARD),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_certificate_of_a_family_opens_whole(name):
    path = FORMATS / f"certificate-3-{name}.json"
    written, saved = json.loads(path.read_text()), lb.load_certificate(path)
    assert set(saved) == set(written) - {"format", "version", "payoff", "level", "family"}
    for key, side in saved.items():
        assert (side.certificate.tail, side.certificate.value) == (FAMILIES[name], written[key]["value"])
        if name != "levels":
            assert side.witness == written[key]["witness"]["value"]
            assert side.worst_case.masses == tuple(written[key]["witness"]["masses"])
            assert side.worst_case.escaped_side == ("left" if name == "escape" else None)
    assert checker.main([str(path)]) == (2 if name == "interval" else 0)


@pytest.mark.parametrize(
    "path", sorted([*SECOND.glob("tail-*.json"), *SECOND.glob("family-*.json")]), ids=lambda path: path.stem
)
def test_a_certificate_of_the_second_release_opens_whole(path):
    written, saved = json.loads(path.read_text()), lb.load_certificate(path)
    assert set(saved) == set(written) - {"format", "version", "payoff", "level", "tail", "family"}
    for key, side in saved.items():
        on_level = "level" in written
        claim = written[key]["bound"] if on_level else written[key]
        certificate = side.certificate.bound if on_level else side.certificate
        assert side.certificate.value == Fraction(written[key]["value"])
        assert (certificate.proof, certificate.dual) == (claim["proof"], tuple(map(Fraction, claim["dual"])))
        if not on_level:
            assert side.witness == certificate.reached == claim["witness"]["value"]
            assert side.worst_case.masses == tuple(claim["witness"]["masses"])


@pytest.mark.parametrize(("name", "domains"), json.loads((SECOND / "domains.json").read_text()).items())
def test_envelopes_are_checked_on_the_domains_that_they_were_made_for(name, domains):
    """A file does not hold its domains, so the rules that find them again are part of the format."""
    (side,) = lb.load_certificate(SECOND / name).values()
    found = [[d.start, d.end, d.order, d.scale, d.integer] for d in side.certificate.domains]
    assert found == [[start, math.inf if end is None else end, *rest] for start, end, *rest in domains]


@pytest.mark.parametrize(
    ("name", "bounds", "quantile"),
    [
        (
            "family",
            [0, 0.11646482291923732, 0, 0.1849093131384824],
            [0.26957625959963005, 3.1418482628070405],
        ),
    ],
)
def test_a_problem_file_of_the_second_release_has_the_same_answers(name, bounds, quantile):
    code, output = run(shlex.join(["solve", str(SECOND / f"problem-{name}.toml"), "--json"]))
    found, senses = json.loads(output), ("lower", "upper")
    assert code == 0
    assert [each[sense]["value"] for each in found["bounds"] for sense in senses] == pytest.approx(bounds)
    assert [found["quantiles"][0][sense] for sense in senses] == pytest.approx(quantile)


@pytest.mark.parametrize(
    ("problem", "rows", "count"),
    [
        (FORMATS / "sweep-1.json", FORMATS / "sweep-1.csv", 16),
        (SECOND / "sweep.toml", SECOND / "sweep.csv", 6),
    ],
    ids=["first release", "second release"],
)
def test_a_released_sweep_resumes(problem, rows, count, tmp_path):
    """Each fixture stops in the middle of a row."""
    path = shutil.copy(rows, tmp_path)
    assert run(shlex.join(["sweep", str(problem), "--output", str(path)]))[0] == 0
    before, after = rows.read_text(), (tmp_path / rows.name).read_text()
    assert after.startswith(before[: before.rindex("\n")])
    assert [line.split(",")[0] for line in after.splitlines()[1:]] == [str(row) for row in range(count)]


def test_a_released_problem_with_a_tail_index_is_no_looser():
    """Its ladder has gained rungs at the payoff's breaks and at the quantile."""
    code, output = run(shlex.join(["solve", str(SECOND / "problem-years.toml"), "--json"]))
    found = json.loads(output)
    (bounds,), quantile = found["bounds"], found["quantiles"][0]
    assert code == 0
    assert (bounds["lower"]["value"], quantile["lower"]) == pytest.approx(
        (0.03326351727419776, 6.589204832977518)
    )
    assert 0.999 <= bounds["upper"]["value"] / 0.6089283186696451 <= 1
    assert 0.999 <= quantile["upper"] / 49.28476458070562 <= 1 + 1e-6


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("weights", "weights", 1 / 8 + sum(range(5, 48)) / 512 + 3.5 / 16),
        ("outcomes", "outcomes", 0.5),
        ("gauges", "far", 0),
        ("ratio", "numerator", 0.25),
        ("cover", "cell", 1 / 5),
    ],
)
def test_a_certificate_of_version_4_opens(name, key, value):
    text = (FORMATS / f"certificate-4-{name}.json").read_text()
    (saved,) = lb.load_certificate(FORMATS / f"certificate-4-{name}.json").values()
    assert json.loads(text)["version"] == 4 and f'"{key}"' in text
    assert (saved.certificate.value, saved.witness) == pytest.approx((value, value), abs=1e-10)
