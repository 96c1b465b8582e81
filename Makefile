PYTHON ?= python3
BIN := .venv/bin
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal -q

.PHONY: demo serve test test-long lint words oldest bench soak fuzz

demo: .venv/.core
	@$(BIN)/policy-ledger demo
	@echo "To get the command on your path: source $(BIN)/activate"

serve: .venv/.web .venv/.letters
	@$(BIN)/policy-ledger serve --demo

test: .venv/.test
	$(BIN)/pytest $(IN_PARALLEL) -m "not long"

test-long: .venv/.test
	$(BIN)/pytest $(IN_PARALLEL) -m long

lint: .venv/.test .venv/.lint .venv/.bench
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

words: .venv/.test
	$(BIN)/python -m tests.languages.update

# The main paths, with each dependency at its declared lower bound. Apart from .venv, and anew.
OLDEST := build/oldest
MAIN_PATHS := tests/test_docs.py tests/kept tests/files tests/cli/test_output.py \
	tests/cli/test_refusals.py tests/store/test_guarantees.py tests/web/test_pages.py \
	tests/web/test_recording.py
oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check -e . \
		$$($(PYTHON) .ci/oldest.py) httpx hypothesis lxml mock-bank openpyxl polars psutil pytest \
		pytest-xdist sepaxml xlwt
	$(OLDEST)/bin/pytest $(IN_PARALLEL) -W ignore::DeprecationWarning $(MAIN_PATHS)

bench: .venv/.test .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/.test
	$(BIN)/python -m tests.faults $(ARGS)

fuzz: .venv/.test .venv/.fuzz
	$(BIN)/python -m tests.fuzz $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra, so that pip only runs when the requirements change.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
