# Each target first sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow lint paper study benchmark tightness soundness mutants

run: $(VENV)/.run  # for another game: make run ARGS="game.toml -o result.json"
	@$(BIN)/flipdyn solve $(ARGS)

# The tests share out the cores, so BLAS threads of their own would only compete.
PYTEST = OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test: $(VENV)/.test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(VENV)/.test  # the larger samples of the property tests, and the manual's long pages
	$(PYTEST) -m slow $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

study: $(VENV)/.study
paper study benchmark tightness soundness: $(VENV)/.run
	$(BIN)/python -m experiments.$@ $(ARGS)

mutants: $(VENV)/.test  # for some of the checker's files: make mutants ARGS="data.py arithmetic"
	OMP_NUM_THREADS=1 $(BIN)/python -m experiments.mutants $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"flipdyn_sdp needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.run $(VENV)/.study $(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV). This takes a minute, once." >&2
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.$(if $(filter run,$*),,[$*])' >&2
	@touch $@
