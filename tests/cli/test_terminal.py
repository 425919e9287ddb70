"""The command under Ctrl-C while it starts, and in a terminal with few characters."""

import io
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from lpbound import LpboundWarning
from lpbound.cli import main
from lpbound.cli.commands import COMMANDS
from lpbound.cli.output import use_stand_ins

ROOT = Path(__file__).parents[2]
# Python runs this at start-up. A job in the background inherits an order to ignore Ctrl-C, so that is undone.
CTRL_C_AT_NUMPY = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, args: event == "import" and args[0] == "numpy" and signal.raise_signal(signal.SIGINT))
"""


def interrupted(words, folder):
    (folder / "sitecustomize.py").write_text(CTRL_C_AT_NUMPY)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("as_module", [True, False])
def test_ctrl_c_during_the_imports(as_module, tmp_path):
    script = tmp_path / "lpbound"
    script.write_text("import sys\nfrom lpbound.cli import main\nsys.exit(main())")
    result = interrupted([*(["-m", "lpbound"] if as_module else [script]), "bound", "--help"], tmp_path)
    assert (result.returncode, result.stderr) == (130, "interrupted\n")


def test_a_program_that_imports_the_library_keeps_its_ctrl_c(tmp_path):
    (tmp_path / "program").mkdir()
    (tmp_path / "program/__init__.py").write_text(
        "try: import lpbound\nexcept KeyboardInterrupt: print('mine')"
    )
    (tmp_path / "program/__main__.py").touch()
    assert interrupted(["-m", "program", "lpbound"], tmp_path).stdout == "mine\n"


def test_ctrl_c_during_a_later_import(monkeypatch, capsys):
    def command(_):
        raise ImportError("initialization failed") from cause

    monkeypatch.setitem(COMMANDS, "verify", command)
    cause = KeyboardInterrupt()
    assert (main(["verify", "proof.json"]), capsys.readouterr().err) == (130, "interrupted\n")
    cause = None
    with pytest.raises(ImportError):
        main(["verify", "proof.json"])


def test_a_deprecation_in_a_library_is_not_shown(monkeypatch, capsys):
    def command(_):
        warnings.warn("'oneOf' deprecated", DeprecationWarning, stacklevel=1)
        warnings.warn("the bound may be loose", LpboundWarning, stacklevel=1)
        return 0

    monkeypatch.setitem(COMMANDS, "verify", command)
    assert (main(["verify", "proof.json"]), capsys.readouterr().err) == (
        0,
        "warning: the bound may be loose\n",
    )


def terminal(monkeypatch, name, encoding):
    """Replace a stream, and return what reads all that has been written to it."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("name", ["stdout", "stderr"])
@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", "-2 x f'(x)^2 <= 10^-16 lambda_1 Malmo \\u640d"),
        ("cp1252", "-2 × f'(x)² <= 10^-16 lambda_1 Malmö \\u640d"),
        ("cp437", "-2 x f'(x)² ≤ 10^-16 lambda_1 Malmö \\u640d"),
        ("utf-8", "−2 × f′(x)² ≤ 10⁻¹⁶ λ₁ Malmö 損"),
    ],
)
def test_stand_ins(name, encoding, shown, monkeypatch):
    written = terminal(monkeypatch, name, encoding)
    use_stand_ins()
    getattr(sys, name).write("−2 × f′(x)² ≤ 10⁻¹⁶ λ₁ Malmö 損")
    assert written() == shown


def test_an_error_on_a_windows_code_page(monkeypatch):
    written = terminal(monkeypatch, "stderr", "cp1252")
    assert main(["bound", "--payoff", "x ≥ −", "--threshold", "0", "--mass", "1"]) == 2
    assert "'x >= -'" in written()
