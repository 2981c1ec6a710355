"""The `replication` command. The scientific stack is imported only once a subcommand runs."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from replication import __version__
from replication.errors import ConvergenceError, number, visible


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="replication", description="The LR, Wald, score and gradient tests in dispersion models."
    )
    parser.add_argument("--version", action="version", version=f"replication {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    analyse = commands.add_parser("analyse", help="fit a model to a file and run the four tests")
    analyse.set_defaults(run=_analyse)
    add = analyse.add_argument
    add("file", help="a CSV, TSV or xlsx file")
    add("--formula", required=True, help='such as "y ~ group + log(x)"')
    add("--family", required=True, help="such as normal, gamma, inverse_gaussian, von_mises or simplex")
    add("--link", help='such as identity, log or "power(-1/3)" (default: the family\'s)')
    add("--null", action="append", default=[], help='the hypothesis, such as "x=0" or "x - z = 1, w = 0"')
    add("--phi0", type=float, help="test that the precision has this value")
    add("--start", action="append", default=[], help='starting values of a nonlinear predictor, such as "a=1, b=0.1"')
    add("--angles", default="radians", help="radians (the default) or degrees")
    add("--origin", type=float, default=0, help="the direction that counts as zero")
    add("--weights", metavar="COLUMN", help="the column that multiplies each row's precision")
    add("--trials", metavar="COLUMN", help="for the binomial family, the column with the number of trials")
    add("--bootstrap", type=int, metavar="B", help="bootstrap samples (default: 1999 up to 1,000 rows, then 0)")
    add("--seed", type=int, default=1, help="of the bootstrap (default: 1)")
    add("--level", type=float, default=0.05, help="nominal level; intervals have coverage 1 - LEVEL (default: 0.05)")
    add("--confint", action="append", default=[], metavar="NAME", help="intervals for a coefficient, or for phi")
    add("--json", action="store_true", help="print the results as JSON")
    add = analyse.add_argument_group("if the file is ambiguous").add_argument
    add("--delimiter", help="one character, or tab")
    add("--decimal", metavar="MARK", help="the decimal mark: a point or a comma")
    add("--encoding", help="such as cp1250")
    add("--sheet", help="the name of a workbook's sheet")
    add("--header-row", type=int, metavar="ROW", help="the row with the column names, counted from 1")

    reproduce = commands.add_parser("reproduce", help="run the notebooks and count the verdicts")
    reproduce.set_defaults(run=_reproduce)
    add = reproduce.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="such as periwinkles or 05 (default: all)")
    add("--quick", action="store_true", help="few replications, and so no verdicts on simulated numbers")
    add("--output", type=Path, metavar="DIR", help="default: the checkout for a full run, else a new folder in runs/")
    add("-p", nargs=2, action="append", default=[], dest="parameters", metavar=("NAME", "VALUE"), help="a parameter")

    for command in (analyse, reproduce):
        command.add_argument("--jobs", type=int, help="local processes; -1 is one for each core")
        command.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    return parser


def _analyse(arguments: argparse.Namespace) -> None:
    from replication.inference.analysis import analyse
    from replication.inputs.options import READING, assignments, read_for
    from replication.model import Model

    null = ", ".join(arguments.null)
    start = assignments("--start", ",".join(arguments.start))
    level = number("--level", arguments.level, 0, 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reading = {option: getattr(arguments, option) for option in READING}
            data = read_for(arguments.formula, start, arguments.file, **reading)
            scale = {"angles": arguments.angles, "origin": arguments.origin}
            model = Model(arguments.formula, data, arguments.family, arguments.link, start=start, **scale)
            jobs = 1 if arguments.jobs is None else arguments.jobs
            options = {"seed": arguments.seed, "jobs": jobs, "scheduler": arguments.scheduler}
            result = analyse(
                model.fit(), null, arguments.phi0, arguments.confint, arguments.bootstrap, level, **options
            )
        finally:
            notes = list(dict.fromkeys(str(each.message) for each in caught))
            for note in notes:
                print(f"Warning: {note}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(result.as_json() | {"warnings": notes}, indent=2))
    else:
        print(result.as_text())
        if not result.tests:
            print("No test was asked for: add --null or --phi0.")


def _reproduce(arguments: argparse.Namespace) -> None:
    from replication.paper.build import reproduce

    workers = {name: value for name in ("jobs", "scheduler") if (value := getattr(arguments, name)) is not None}
    reproduce(arguments.notebooks, dict(arguments.parameters) | workers, arguments.quick, arguments.output)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a column's name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, ConvergenceError, OSError, MemoryError) as error:
        print("Error:", visible(str(error) or "Out of memory."), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0
