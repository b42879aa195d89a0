PYTHON ?= python3
export PYTHON
BIN := .venv/bin

.PHONY: demo test bench

demo:
	@bash scripts/setup.sh demo
	$(BIN)/spatstat-bridge demo

test:
	@bash scripts/setup.sh test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	bash scripts/check_r.sh
	$(BIN)/pytest

bench:
	@bash scripts/setup.sh test
	$(BIN)/python benchmarks/run.py
