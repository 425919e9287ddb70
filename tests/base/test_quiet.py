"""The filters of warnings belong to the program, whatever its threads do meanwhile."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import openpyxl
import pytest

import lpbound as lb
from tests.files.test_samples import xlsx


def solve_with_a_joint(_):
    joint = lb.Joint(["x > 1", "x > 2"], lambda m: [cp.norm(m) <= 0.5])
    assert lb.upper_bound("x > 2", lb.Tail(0, 1, shape="any", moments=[joint])).value == pytest.approx(
        8**-0.5, 1e-5
    )


def read_a_workbook(folder):
    (folder / "book.xlsx").write_bytes(xlsx(losses=[[1.5], [2.5], [4.0]]))
    assert lb.read_sample(folder / "book.xlsx").tolist() == [1.5, 2.5, 4.0]


@pytest.mark.parametrize(
    ("work", "owner", "step"),
    [(solve_with_a_joint, cp.Problem, "get_problem_data"), (read_a_workbook, openpyxl, "load_workbook")],
)
def test_a_filter_that_another_thread_adds_meanwhile_is_the_only_change(
    work, owner, step, monkeypatch, tmp_path
):
    work(tmp_path)  # imports may add filters of their own
    before, original, messages = list(warnings.filters), getattr(owner, step), []

    def with_another_thread(*arguments, **options):
        messages.append(f"message {len(messages)}")
        other = threading.Thread(target=warnings.filterwarnings, args=("error", messages[-1]))
        other.start()
        other.join()
        return original(*arguments, **options)

    monkeypatch.setattr(owner, step, with_another_thread)
    work(tmp_path)
    assert messages
    assert warnings.filters[len(messages) :] == before


@pytest.mark.slow
def test_joint_solves_in_threads_leave_warnings_on():
    solve_with_a_joint(None)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(solve_with_a_joint, range(12)))
    assert warnings.filters == before
