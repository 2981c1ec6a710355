"""`replication analyse`. The scientific stack is imported only once it runs."""

import argparse
import sys
import warnings
from collections.abc import Callable
from os.path import expanduser
from pathlib import Path
from typing import Any

from replication.errors import is_false_alarm, number, visible, warn


def add_options(analyse: argparse.ArgumentParser) -> None:
    analyse.set_defaults(run=_analyse)
    add = analyse.add_argument
    add("file", type=expanduser, help="a CSV, TSV or xlsx file")
    add("--formula", required=True, help='such as "y ~ group + log(x)"')
    add("--family", required=True, help="such as normal, gamma, poisson, quasipoisson, binomial or von_mises")
    add("--link", help='such as identity, log, the exponent 0.5 or "power(-1/3)" (default: the family\'s)')
    add("--null", action="append", default=[], help='such as "x=0" or "x - z = 1, w = 0" (default: test each term)')
    add("--phi0", type=float, help="test that the precision has this value")
    add("--start", action="append", default=[], help='starting values of a nonlinear predictor, such as "a=1, b=0.1"')
    add("--angles", default="radians", help="radians (the default), degrees or hours")
    add("--origin", type=float, default=0, help="the direction that counts as zero")
    add("--weights", metavar="COLUMN", help="the column that multiplies each row's precision")
    add("--trials", metavar="COLUMN", help="for the binomial family, the column with the number of trials")
    add("--precision", metavar="FORMULA", help='let the precision vary, as in "~ group" (default: one for all rows)')
    add("--bootstrap", type=int, metavar="B", help="bootstrap samples (default: 1999 up to 1,000 rows, then 0)")
    add("--seed", type=int, default=1, help="of the bootstrap (default: 1)")
    add("--level", type=float, default=0.05, help="nominal level; intervals have coverage 1 - LEVEL (default: 0.05)")
    add("--confint", action="append", default=[], metavar="NAME", help="intervals for a coefficient, or for phi")
    add("--pairwise", action="append", default=[], metavar="FACTOR", help="compare a factor's levels in pairs")
    add(
        "--report",
        type=lambda text: Path(expanduser(text)),
        metavar="FILE",
        help="also write a report, as one HTML file",
    )
    add("--json", action="store_true", help="print the results as JSON")
    add = analyse.add_argument_group("if the file is ambiguous").add_argument
    add("--delimiter", help="one character, or tab")
    add("--decimal", metavar="MARK", help="the decimal mark: a point or a comma")
    add("--encoding", help="such as cp1250")
    add("--sheet", help="the name of a workbook's sheet")
    add("--header-row", type=int, metavar="ROW", help="the row with the column names, counted from 1")


def _analyse(arguments: argparse.Namespace) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)

        def warned() -> list[str]:
            return list(dict.fromkeys(str(each.message) for each in caught if not is_false_alarm(each.message)))

        try:
            printed = _answer(arguments, warned)
        finally:
            for warning in warned():
                print(f"Warning: {visible(warning)}", file=sys.stderr)
    print(printed)


def _answer(arguments: argparse.Namespace, warned: Callable[[], list[str]]) -> str:
    """What to print. A report that was asked for is written first."""
    from dispersion_toolkit.files import read_file
    from dispersion_toolkit.inputs.options import assignments
    from dispersion_toolkit.model import Model
    from dispersion_toolkit.report.analysis import Analysis, Request
    from dispersion_toolkit.report.as_json import as_json
    from dispersion_toolkit.report.as_page import check_destination, write_page
    from dispersion_toolkit.report.description import describe
    from dispersion_toolkit.report.parts import as_text

    def given(*names: str) -> dict[str, Any]:
        return {name: getattr(arguments, name) for name in names}

    if arguments.report:
        check_destination(arguments.report, Path(arguments.file))
    start = assignments("--start", ",".join(arguments.start))
    number("--level", arguments.level, 0, 1)
    options = given("family", "link", "angles", "origin", "weights", "trials", "precision")
    model = Model(arguments.formula, read_file(vars(arguments), start), start=start, **options)
    request = Request(
        null=", ".join(arguments.null),
        in_full=bool(arguments.report),
        every_term=bool(arguments.bootstrap or (arguments.report and arguments.json)),
        workers={"jobs": 1 if arguments.jobs is None else arguments.jobs, "scheduler": arguments.scheduler},
        **given("phi0", "confint", "pairwise", "bootstrap", "level", "seed"),
    )
    analysis = Analysis(model, request)
    for doubt in analysis.doubts:
        warn(doubt)
    if arguments.report:
        sections = describe(analysis)
        write_page(arguments.report, Path(arguments.file).name, analysis, sections, warned())
        print(f"Wrote {arguments.report}", file=sys.stderr)
    return as_json(analysis, warned) if arguments.json else as_text(describe(analysis, figures=False))
