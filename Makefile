PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-bounds lint bench study

demo: .venv/.runtime
	$(BIN)/superlevel demo

test: .venv/.dev
	$(BIN)/pytest -q -n 2

test-bounds: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/pytest -q -rs benchmarks

study: .venv/.runtime
	$(BIN)/python benchmarks/paper_study.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.runtime
