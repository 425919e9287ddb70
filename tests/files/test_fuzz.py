"""Whatever a problem file or a certificate holds, only an LpboundError comes out."""

import contextlib
import io
import json
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpbound as lb
from lpbound.cli import main
from lpbound.files.settings import KEYS
from tests.documents import edited, leaves
from tests.seeded import seeded

FORMATS = Path(__file__).parents[1] / "formats"
PROBLEMS = [
    tomllib.loads((FORMATS / "problem-1.toml").read_text()) | {"levels": []},
    {"version": 1, "threshold": 2, "dist": "lognorm(s=0.5)", "payoffs": ["exp(-x)"], "moments": ["x <= 1"]},
    {"version": 1, "threshold": 0, "mass": [0.5, 1], "density": 1, "slope": -1, "payoffs": ["x > 2"]},
]
CERTIFICATES = [
    json.loads(path.read_text()) for path in sorted(FORMATS.glob("certificate-*")) if "wave" not in path.name
]
WORDS = [
    "",
    "x",
    "1/3",
    "0/1",
    "any",
    "lower",
    "kde",
    "interval",
    "{level}",
    "x > {mass}",
    "\0",
    "\ud800",
    "é",
    ".",
    "/",
]
SCALARS = (
    st.sampled_from([None, True, 0, 1, -1, 2, 7, 10**30, 10**400, 5e-324, 1e-300, 1e308, *WORDS])
    | st.floats()
)
NAMES = st.sampled_from(
    ["function", "value", "breaks", "pieces", "from", "to", "count", "step", "formula", ""]
)
VALUES = st.recursive(
    SCALARS, lambda v: st.lists(v, max_size=3) | st.dictionaries(NAMES, v, max_size=3), max_leaves=5
)
pytestmark = pytest.mark.filterwarnings("ignore::lpbound.LpboundWarning")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return Path(shutil.copytree(FORMATS, tmp_path_factory.mktemp("fuzz") / "in")) / "document"


@st.composite
def spoiled(draw, documents, new_keys=()):
    """A document with one or two parts replaced, as JSON, and perhaps with some bytes changed."""
    document = draw(st.sampled_from(documents))
    for _ in range(draw(st.integers(1, 2))):
        path = draw(st.sampled_from([path for path, _ in leaves(document, 2)] + [(key,) for key in new_keys]))
        document = edited(document, path[: draw(st.integers(max(len(path) - 2, 1), len(path)))], draw(VALUES))
    data = json.dumps(document).encode()
    if draw(st.integers(0, 9)) == 9:
        cut = draw(st.integers(0, len(data)))
        data = data[:cut] + draw(st.binary(max_size=3)) + data[cut + draw(st.integers(0, 3)) :]
    return data


@pytest.mark.slow
@seeded(400)
@given(data=spoiled(PROBLEMS, KEYS) | st.text("[]{}=\"'.,\n#aversion1 ", max_size=30).map(str.encode))
def test_reading_a_problem(file, data):
    file.write_bytes(data)
    with contextlib.suppress(lb.LpboundError):
        assert isinstance(lb.read_problem(file).tail, lb.Tail)


@pytest.mark.slow
@seeded(120)
@given(data=spoiled(PROBLEMS[2:], KEYS))
def test_solving_a_problem(file, data):
    file.write_bytes(data)
    assert main(["solve", str(file), "--json"]) in (0, 1, 2, 3)


@pytest.mark.slow
@seeded(150)
@given(data=spoiled([json.loads((FORMATS / "sweep-1.json").read_text())], KEYS))
def test_sweeping_a_problem(file, data):
    file.write_bytes(data)
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
        assert main(["sweep", str(file)]) in (0, 1, 2, 3)


@pytest.mark.slow
@seeded(500)
@given(data=spoiled(CERTIFICATES))
def test_loading_a_certificate(file, data):
    file.write_bytes(data)
    with contextlib.suppress(lb.LpboundError):
        assert all(saved.certificate.verify() for saved in lb.load_certificate(file).values())
