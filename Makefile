PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint specs sweep bench docs

demo: $(VENV)/installed
	$(BIN)/kfspec compile specs/digit/dodge.yaml
	$(BIN)/kfspec run specs/digit/dodge.yaml --report build/dodge.html

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

specs: $(VENV)/installed
	$(BIN)/kfspec check --strict specs robots examples/motions
	$(BIN)/kfspec test specs examples/motions -j auto

sweep: $(VENV)/installed-dev
	$(BIN)/pip install --quiet --editable ".[sweep]"
	$(BIN)/pytest -n auto -m sweep

bench: $(VENV)/installed
	$(BIN)/python benchmarks/run.py $(BENCH)

docs: $(VENV)/installed
	$(BIN)/python docs/make_functions.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
