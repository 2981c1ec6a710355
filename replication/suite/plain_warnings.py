"""An IPython extension that shows a warning as a sentence, without the path and the line of code that raised it."""

import warnings

from IPython.core.interactiveshell import InteractiveShell

from replication.errors import is_false_alarm
from replication.suite.display import tell


def load_ipython_extension(shell: InteractiveShell) -> None:
    usual = warnings.showwarning

    def show(message: object, *_: object, **__: object) -> None:
        if not is_false_alarm(message):
            tell(f"Warning: {message}")

    def before_cell(*_: object) -> None:
        warnings.showwarning = show

    def after_cell(*_: object) -> None:
        warnings.showwarning = usual

    shell.events.register("pre_run_cell", before_cell)
    shell.events.register("post_run_cell", after_cell)
    before_cell()  # for the rest of the cell that loads it
