"""Reproduce the numerical examples of Lam and Mottet: each figure as published and as computed."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import lpbound as lb
from lpbound.base.errors import import_extra
from validation.paper import elementary, fire, kernels, synthetic
from validation.paper.sheet import Sheet

PARTS = (
    *(elementary.entropic_risk, elementary.newsvendor, elementary.ratio_maps),
    *(synthetic.table_1, synthetic.table_2, synthetic.tables_3_and_4, synthetic.table_5),
    *(fire.fire_layer, kernels.kernel_estimates),
)


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the authors' files, as CSV")
    parser.add_argument("--quick", action="store_true", help="thin out the curves and the tables")
    parser.add_argument("--figures", type=Path, metavar="DIR", default=Path("validation/output"))
    options = parser.parse_args()
    if options.data is not None and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    sheet = Sheet(options.data, options.quick, options.figures)
    try:
        import_extra("matplotlib", "plot", "Drawing the figures")
        options.figures.mkdir(parents=True, exist_ok=True)
    except (lb.InputError, OSError) as error:
        parser.error(str(error))
    for part in PARTS:
        sheet.heading(part.__doc__ or "")
        try:
            part(sheet)
        except (lb.LpboundError, OSError) as error:
            sheet.row(str(error), "", "", passed=False)
    counts = ", ".join(f"{sheet.tally[verdict]} {verdict}" for verdict in ("pass", "FAIL", "skipped"))
    print(f"\n{counts}. The figures are in {options.figures}.")
    return int(sheet.tally["FAIL"] > 0)


if __name__ == "__main__":
    sys.exit(main())
