PYTHON ?= python3
SCALE ?= quick
BIN := .venv/bin
READY := .venv/.installed
PARALLEL := -n auto --maxprocesses 4 --dist worksteal

.PHONY: figures test test-slow lab lint bench notebooks book lock

figures: $(READY)  ## regenerate every figure and check every claim; RECOMPUTE=1 uses no published run
	$(BIN)/ppsim reproduce --scale $(SCALE) $(if $(RECOMPUTE),--recompute)

test: $(READY)
	$(BIN)/pytest $(PARALLEL) -m "not slow"

test-slow: $(READY)  ## the rest: the other notebooks, the browser, the cluster and the installs
	$(BIN)/pytest $(PARALLEL) -m slow

lab: $(READY)
	$(BIN)/jupyter lab --notebook-dir=. notebooks/start_here.ipynb

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.rules
	$(BIN)/python -m benchmarks.fields
	$(BIN)/python -m benchmarks.wolf_sheep
	$(BIN)/python -m benchmarks.events
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.explorer
	$(BIN)/python -m benchmarks.notebooks

notebooks: $(READY)  ## refresh the outputs that are stored in the notebooks
	$(BIN)/python -m tools.refresh_notebooks notebooks/*.ipynb

book: $(READY)  ## one static site in book/, from the gallery's notebooks and the docs
	$(BIN)/python -m tools.book

lock: $(READY)  ## pin for every platform; UPGRADE=--upgrade takes the newest versions
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11.0 \
		--no-header --no-annotate --quiet $(UPGRADE) -o requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'ppsim needs Python 3.11 or newer: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
