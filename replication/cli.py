"""The `replication` command. The scientific stack is imported only once a subcommand runs."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from replication import __version__
from replication.errors import ConvergenceError, visible


def _path(text: str) -> Path:
    """A shell leaves the ~ in --output=~/runs as it is."""
    return Path(os.path.expanduser(text))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="replication", description="The LR, Wald, score and gradient tests in dispersion models."
    )
    parser.add_argument("--version", action="version", version=f"replication {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    analyse = commands.add_parser("analyse", help="fit a model to a file and run the four tests")
    _add_analyse_options(analyse)
    reproduce = commands.add_parser("reproduce", help="run the notebooks and count the verdicts")
    _add_reproduce_options(reproduce)
    for command in (analyse, reproduce):
        command.add_argument("--jobs", type=int, help="local processes; -1 is one for each core")
        command.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    return parser


def _add_analyse_options(analyse: argparse.ArgumentParser) -> None:
    if find_spec("dispersion_toolkit"):  # the paper's notebooks run without it
        from dispersion_toolkit.command import add_options

        add_options(analyse)
    else:
        analyse.add_argument("arguments", nargs=argparse.REMAINDER)
        analyse.set_defaults(run=lambda _: analyse.error("it needs dispersion_toolkit, which is not installed"))


def _add_reproduce_options(reproduce: argparse.ArgumentParser) -> None:
    reproduce.set_defaults(run=_reproduce)
    add = reproduce.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="such as periwinkles or 05 (default: all)")
    add("--quick", action="store_true", help="few replications, and so no verdicts on simulated numbers")
    add("--fresh", action="store_true", help="has no effect: every run computes its results")
    add("--output", type=_path, metavar="DIR", help="default: the checkout for a full run, else a new folder in runs/")
    add("-p", nargs=2, action="append", default=[], dest="parameters", metavar=("NAME", "VALUE"), help="a parameter")


def _reproduce(arguments: argparse.Namespace) -> None:
    from replication.paper.verdicts import saved_tally
    from replication.suite.build import reproduce

    workers = {name: value for name in ("jobs", "scheduler") if (value := getattr(arguments, name)) is not None}
    given = dict(arguments.parameters) | workers
    first = reproduce(arguments.notebooks, given, arguments.quick, arguments.output)
    if counts := saved_tally(first.parents[1] / "results"):
        print(f"\nThe paper's numbers\n{counts}")
    print(f"\nOpen {first}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a column's name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # an orderly exit ends the kernels and workers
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
    finally:
        signal.signal(signal.SIGTERM, usual)
    return 0
