PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable
NBVAL := $(BIN)/pytest -q -p no:cacheprovider --nbval --nbval-current-env
PAPER := $(sort $(wildcard notebooks/0[0-7]_*.ipynb))

.PHONY: reproduce quick check test test-paper test-others lint book lab benchmark lock

reproduce: $(VENV)/.ready
	$(BIN)/replication reproduce

quick: $(VENV)/.ready
	$(BIN)/replication reproduce --quick

# Do the paper's numbers still hold? It stops at the first failure, which explains the rest.
check: $(VENV)/.with-check
	$(BIN)/python -m pytest -qx --nbval --nbval-current-env notebooks/05_simulation.ipynb notebooks/07_periwinkles.ipynb

test: $(VENV)/.with-test $(VENV)/.with-dask $(VENV)/.with-book
	OPENBLAS_NUM_THREADS=1 $(MAKE) --no-print-directory -j 2 test-paper test-others

# The paper's notebooks must not need the toolkit.
test-paper:
	PYTHONPATH="$(CURDIR)/tests/without_the_toolkit" $(NBVAL) $(PAPER)

test-others:
	$(BIN)/pytest -q -n 2 tests
	$(NBVAL) -n 2 --dist loadfile $(filter-out $(PAPER),$(wildcard notebooks/*.ipynb))

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --strict --follow-imports=silent --cache-dir=.mypy_cache/strict tests/typed_script.py
	$(BIN)/lint-imports --no-cache

book: $(VENV)/.with-book
	$(BIN)/python docs/book/build.py build/book

lab: $(VENV)/.with-lab
	$(BIN)/jupyter lab notebooks

benchmark: $(VENV)/.with-benchmark
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/growth.py
	$(BIN)/python benchmarks/options.py
	$(BIN)/python benchmarks/answers.py
	$(BIN)/python benchmarks/memory.py
	$(BIN)/python benchmarks/next_order.py
	$(BIN)/python benchmarks/reports.py
	$(BIN)/python benchmarks/verdicts.py
	$(BIN)/python benchmarks/curvature.py

# Needs uv.
lock:
	uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 --all-extras \
		pyproject.toml --output-file requirements.lock

$(VENV)/.ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

# Each target installs only the extras that it needs.
$(VENV)/.with-%: $(VENV)/.ready
	$(INSTALL) ".[$*]"
	touch $@
