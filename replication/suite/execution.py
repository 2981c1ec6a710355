"""One notebook: read its source, execute it, and store it in a form that a second run repeats byte for byte."""

import logging
import os
import signal
import subprocess
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import Any

import jupytext
import nbformat
import papermill
import zmq
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from traitlets.config import Config

METADATA = {
    "jupytext": {"cell_metadata_filter": "tags,-all", "formats": "ipynb,py:percent"},
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
}

# papermill would report the death of a kernel that was told to stop. `execute` reports any other.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class Kernels:
    """The kernels of a run. Each leads a process group, so one signal ends it together with its workers."""

    def __init__(self) -> None:
        self._running: set[KernelManager] = set()
        self._stopped = False
        self._lock = Lock()

    @contextmanager
    def start(self, variables: Mapping[str, str]) -> Iterator[KernelManager]:
        """A kernel of this Python, whatever kernelspecs the user has, with some more environment variables."""
        kernel = KernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",  # a blocking one misses the kernel's death
            config=Config({"KernelManager": {"transport_encryption": "auto" if zmq.has("curve") else "disabled"}}),
        )
        with self._lock:
            if self._stopped:
                raise CancelledError
            no_history = ["--HistoryManager.enabled=False"]
            kernel.start_kernel(env=os.environ | variables, extra_arguments=no_history, stderr=subprocess.DEVNULL)
            self._running.add(kernel)
        try:
            yield kernel
        except BaseException:
            kernel.signal_kernel(signal.SIGTERM)  # a kernel that has died leaves its workers running
            raise
        finally:
            with self._lock:
                self._running.remove(kernel)
            kernel.shutdown_kernel()

    def stop(self) -> None:
        """End those that run, and start no more."""
        with self._lock:
            self._stopped = True
            for kernel in self._running:
                kernel.signal_kernel(signal.SIGTERM)


def execute(source: Path, target: Path, parameters: dict[str, Any], kernel: KernelManager) -> None:
    """Run a notebook's source through papermill. If a cell fails, `target` shows where, and this raises ValueError."""
    notebook = jupytext.read(source)
    notebook.metadata = nbformat.from_dict({"kernelspec": METADATA["kernelspec"]})
    template = str(target.resolve()).replace("{", "{{").replace("}", "}}")  # papermill formats the path
    try:
        papermill.execute_notebook(
            notebook, template, parameters, progress_bar=False, request_save_on_cell_execute=False, km=kernel
        )
    except papermill.PapermillExecutionError as error:
        raise ValueError(f"{source.stem} failed with {error.ename}: {error.evalue} See {target}.") from None
    except RuntimeError as error:  # the kernel died or did not start
        raise ValueError(f"{source.stem} failed: {error}") from None


def published(executed: Path) -> bytes:
    """A run at the default parameters as the pair of its source, without times, paths or random ids."""
    notebook = nbformat.read(executed, 4)
    notebook.metadata = nbformat.from_dict(METADATA)
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", ())]
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        cell.metadata = _kept(cell.metadata.get("tags", []))
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        cell.execution_count = count
        cell.outputs = _merged(cell.outputs)
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    return f"{nbformat.writes(notebook)}\n".encode()


def _kept(tags: list[str]) -> dict[str, Any]:
    """A cell's metadata: its tags, and what makes JupyterLab collapse the code that the book hides."""
    metadata: dict[str, Any] = {"tags": tags} if tags else {}
    if "hide-input" in tags:
        metadata["jupyter"] = {"source_hidden": True}
    return metadata


def _merged(outputs: list[Any]) -> list[Any]:
    """Printed text arrives in pieces that depend on timing."""
    merged: list[Any] = []
    for output in outputs:
        if merged and output.output_type == "stream" and merged[-1].get("name") == output.name:
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged
