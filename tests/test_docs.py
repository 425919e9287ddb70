"""The examples of the README and the manual run, page by page, and print what the pages show.

A block fenced as `text output` is what the example before it prints, warnings included. In it, ... stands for any text.
"""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lpbound as lb

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The build of the site runs the gallery.
RUN_HERE = [page for page in PAGES if page.name != "gallery.md"]
FENCE = re.compile(r"^( *)```([^\n]*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)

# A command goes through the shell, so that quotes, pipes and redirections mean what they do to a reader.
COMMAND = "__import__('subprocess').run({!r}, shell=True, check=True)"
ALIAS = 'lpbound() { "$PYTHON" -m lpbound "$@"; }; '
# Printed after each example, so that the output can be cut up again.
MARK = "<end of an example>"


def examples(text):
    """Python statements for each python block and each `lpbound` line of an sh block, in order."""
    for fence in FENCE.finditer(text):
        language, code = fence[2], unindented(fence)
        if language in ("python", "sh"):
            yield f"print({MARK!r}, flush=True)"
        if language == "python":
            # The blank lines make a traceback give the line of the page.
            padded = "\n" * (text.count("\n", 0, fence.start()) + 1) + code
            yield f"exec(compile({padded!r}, '<page>', 'exec'))"
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("lpbound"):
                    yield COMMAND.format(ALIAS + line)


def unindented(fence):
    return re.sub(f"^{fence[1]}", "", fence[3], flags=re.MULTILINE)


def wrong_outputs(text, printed):
    """Each output that a page shows and its example does not print, with what that does print."""
    outputs, last = iter(printed.split(f"{MARK}\n")[1:]), None
    for fence in FENCE.finditer(text):
        if fence[2] in ("python", "sh"):
            last = next(outputs)
        elif fence[2] == "text output":
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            if not doctest.OutputChecker().check_output(unindented(fence), last, flags):
                yield f"The page shows\n{unindented(fence)}\nbut the example prints\n{last}"


def run(text, folder):
    script = folder / "page_examples.py"
    script.write_text("\n".join(examples(text)), encoding="utf-8")
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {
        "MPLBACKEND": "agg",
        "PYTHONUTF8": "1",
        "PYTHON": sys.executable,
        "PYTHONPATH": path,
    }
    return subprocess.run(
        [sys.executable, "-u", script],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in RUN_HERE if any(examples(page.read_text(encoding="utf-8")))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    result = run(text, tmp_path)
    assert result.returncode == 0, result.stdout[-4000:]
    wrong = list(wrong_outputs(text, result.stdout))
    assert not wrong, "\n".join(wrong)


def test_an_output_that_is_not_printed_is_caught(tmp_path):
    text = "".join(
        f"```python\nprint(6 * 7)\n```\n\n```text output\n{shown}\n```\n" for shown in (42, 43, "4...")
    )
    (wrong,) = wrong_outputs(text, run(text, tmp_path).stdout)
    assert "shows\n43" in wrong


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```python\nx = 0\n```\n\n```python\n1 / x\n```\n", '"<page>", line 6'),
        ("```sh\nlpbound \\\n  --no-such-flag\n```\n", "CalledProcessError"),
    ],
)
def test_a_broken_example_is_caught(text, message, tmp_path):
    result = run(text, tmp_path)
    assert result.returncode != 0
    assert message in result.stdout


def anchors(page):
    """The name that GitHub gives each heading."""
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.is_file(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == ["index.md"]


def test_the_overview_lists_every_public_function():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    assert {name for name in lb.__all__ if inspect.isfunction(getattr(lb, name))} - {*listed} == set()


def test_every_file_that_the_architecture_names_exists():
    paths = [f"/{path.relative_to(ROOT).as_posix()}" for path in (ROOT / "lpbound").rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    assert len(named) > 40
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []
