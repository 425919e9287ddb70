"""From observations to a bound: the bootstrap against SciPy, and a large file against pandas."""

from __future__ import annotations

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import lpbound as lb
from validation.benchmark.measure import alone, report, require, require_sharp, timed

_BLOCK = 100_000


def bootstrap(folder: Path | None) -> None:
    from scipy.stats import gaussian_kde

    name = "the Danish losses" if folder else "the example sample"
    sample, threshold = lb.read_sample(folder / "danish.csv") if folder else lb.example_sample(), 29.037106

    def loop() -> None:
        """Mass, density and slope from each resample, with a rule-of-thumb bandwidth that costs nothing."""
        rng = np.random.default_rng(0)
        for _ in range(1000):
            kernel = gaussian_kde(rng.choice(sample, len(sample)))
            kernel.integrate_box_1d(threshold, np.inf)
            kernel(threshold + np.array([-1e-3, 0, 1e-3]))

    ours = timed(partial(lb.Tail.from_data, sample, threshold, method="kde"))[0]
    report(f"1,000 resamples of {name}, × the speed of gaussian_kde", timed(loop, 3)[0] / ours)


def _write_losses(path: Path, rows: int) -> None:
    """Dates and lognormal losses, laid out like the Danish file."""
    generator = np.random.default_rng(0)
    dates = [f"{1 + i % 12:02}/{1 + i % 28:02}/{1980 + i % 11}" for i in range(_BLOCK)]
    with path.open("w") as file:
        file.write("Date,Loss\n")
        for _ in range(rows // _BLOCK):
            losses = generator.lognormal(1.0, 1.0, _BLOCK).tolist()
            file.writelines(f"{date},{loss:.6f}\n" for date, loss in zip(dates, losses, strict=True))


def _time_lpbound(path: Path) -> float:
    lb.upper_bound(lb.layer(50, 150), lb.Tail.from_data(lb.example_sample()))  # imports are not timed
    seconds, bound = timed(
        lambda: lb.upper_bound(lb.layer(50, 150), lb.Tail.from_data(lb.read_sample(path))), 1
    )
    require_sharp(bound)
    return seconds


def _time_pandas(path: Path) -> float:
    import pandas

    return timed(lambda: len(pandas.read_csv(path)), 1)[0]


def large_file() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, totals = Path(folder, "losses.csv"), []
        for rows in (1_000_000, 10_000_000):
            _write_losses(path, rows)
            runs = [(*alone(_time_lpbound, path), alone(_time_pandas, path)[0]) for _ in range(3)]
            ours, peak, peer = np.median(runs, axis=0)
            totals.append(ours)
    report(
        "a CSV of 10 million rows bounded, × the time of pandas.read_csv",
        ours / peer,
        detail=f"{ours:.2g} s",
    )
    report("its peak MB", peak)
    report("its time, × that of 1 million rows", totals[1] / totals[0])
    _untidy_files()


def _untidy(lines: list[str]) -> dict[str, list[str]]:
    """The lines of a clean file of dates and losses, spoiled in each of the ways that published files are."""
    rows = [line.split(",") for line in lines]
    middle = len(lines) // 2
    return {
        "one missing value": [*lines[:middle], f"{rows[middle][0]},NA", *lines[middle + 1 :]],
        "a tenth of its values missing": [
            f"{date},{loss if n % 10 else ''}" for n, (date, loss) in enumerate(rows)
        ],
        "a tenth of its values -9999": [
            f"{date},{loss if n % 10 else -9999}" for n, (date, loss) in enumerate(rows)
        ],
        "currency signs": [f"{date},${loss}" for date, loss in rows],
        "quoted euros with thousands separators": [
            f'{date},"{1000 * float(loss):,.2f} €"' for date, loss in rows
        ],
    }


def _untidy_files() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=lb.LpboundWarning),
    ):
        clean, untidy = Path(folder, "clean.csv"), Path(folder, "untidy.csv")
        _write_losses(clean, 1_000_000)
        header, *lines = clean.read_text().splitlines()
        for fault, spoiled in _untidy(lines).items():
            untidy.write_text("\n".join([header, *spoiled, ""]), encoding="utf-8")
            ours, values = timed(partial(lb.read_sample, untidy, missing=-9999), 3)
            baseline, expected = timed(partial(lb.read_sample, clean), 3)
            unit = 1000 if "euros" in fault else 1
            same_mean = abs(np.mean(values) / unit / np.mean(expected) - 1) < 0.01
            require(same_mean and len(values) in (1_000_000, 999_999, 900_000), fault)
            report(f"1 million rows read with {fault}, × the time without", ours / baseline)
