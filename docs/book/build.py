"""`python docs/book/build.py FOLDER` builds the site from the README, the executed notebooks and the docs."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
BEYOND = ["13_next_order", "12_corrected_lr", "09_bootstrap", "08_other_families"]  # each builds on those before it
TOOLS = ["14_your_design", "10_your_data", "11_plan_a_study"]
ON_THE_PAPER = ["notation", "paper-map", "verdicts", "references"]
MANUAL = ["studies", "families", "analysis", "files", "comparisons", "development", "benchmarks"]


def contents() -> str:
    """The book's three parts."""
    summary, *others = sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
    sections = [f"notebooks/{name}" for name in others if name not in BEYOND + TOOLS]
    with_code = f"The article, with its code <notebooks/{summary}>"
    parts = {
        "The paper": ["docs/article", *sections, *(f"docs/{page}" for page in ON_THE_PAPER), with_code],
        "Beyond the paper": [f"notebooks/{name}" for name in BEYOND],
        "Tools": [f"notebooks/{name}" for name in TOOLS] + [f"docs/{page}" for page in MANUAL] + ["api"],
    }
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n" + "\n".join(pages) + "\n```\n"
        for part, pages in parts.items()
    )


def prepare(path: Path) -> None:
    """Hand each figure's description to Sphinx."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        for output in cell["outputs"]:
            if image := output.get("metadata", {}).get("image/png"):
                cell["metadata"]["mystnb"] = {"image": {"alt": image["alt"]}}
    path.write_text(json.dumps(notebook), encoding="utf-8")


def build(target: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        for folder in ("notebooks", "docs", "figures", "results"):
            shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.py", "book", ".*"))
        shutil.copy(HERE / "api.rst", source)
        (source / "index.md").write_text(
            (ROOT / "README.md").read_text(encoding="utf-8") + contents(), encoding="utf-8"
        )
        for path in (source / "notebooks").glob("*.ipynb"):
            prepare(path)
        status = build_main(["-q", "-W", "-c", str(HERE), "-d", f"{scratch}/trees", str(source), f"{scratch}/site"])
        if status == 0:
            shutil.copytree(f"{scratch}/site", target, dirs_exist_ok=True)
            print(f"Open {target / 'index.html'}")
        return status


if __name__ == "__main__":
    raise SystemExit(build(Path(sys.argv[1])))
