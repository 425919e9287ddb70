"""The examples of the README and the manual run, page by page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)

# A command goes through the shell, so that quotes, pipes and redirections mean what they do to a reader.
COMMAND = "__import__('subprocess').run({!r}, shell=True, check=True)"
ALIAS = 'lpbound() { "$PYTHON" -m lpbound "$@"; }; '


def examples(text):
    """Python statements for each python block and each `lpbound` line of an sh block, in order."""
    for fence in FENCE.finditer(text):
        indent, language, code = fence.groups()
        code = re.sub(f"^{indent}", "", code, flags=re.MULTILINE)
        if language == "python":
            # The blank lines make a traceback give the line of the page.
            padded = "\n" * (text.count("\n", 0, fence.start()) + 1) + code
            yield f"exec(compile({padded!r}, '<page>', 'exec'))"
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("lpbound"):
                    yield COMMAND.format(ALIAS + line)


def run(text, folder):
    script = folder / "page_examples.py"
    script.write_text("\n".join(examples(text)), encoding="utf-8")
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHON": sys.executable, "PYTHONPATH": path}
    return subprocess.run(
        [sys.executable, script],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(examples(page.read_text(encoding="utf-8")))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    result = run(page.read_text(encoding="utf-8"), tmp_path)
    assert result.returncode == 0, result.stderr[-4000:]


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
    assert message in result.stderr
