PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: reproduce quick test lint book benchmark lock

reproduce: $(READY)
	$(BIN)/replication reproduce

quick: $(READY)
	$(BIN)/replication reproduce --quick

# The notebooks use every core themselves, so they run one at a time.
test: $(READY)
	$(BIN)/pytest -q -n 2 tests
	$(BIN)/pytest -q --nbval --nbval-current-env notebooks/*.ipynb

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

book: $(READY)
	$(BIN)/python docs/book/build.py build/book

benchmark: $(READY)
	$(BIN)/python benchmarks/run.py

# Needs uv.
lock:
	uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 --all-extras \
		pyproject.toml --output-file requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
