PYTHON ?= python3
export PYTHON
BIN := .venv/bin

.PHONY: demo quick test bench

demo:
	@bash scripts/setup.sh demo
	$(BIN)/spatstat-bridge demo

LINT := $(BIN)/ruff check . && $(BIN)/ruff format --check . && $(BIN)/mypy
# Each worker has a core, on which more threads of BLAS would only queue.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

quick:
	@bash scripts/setup.sh quick
	$(LINT)
	$(PYTEST) -m "not r and not slow"

test:
	@bash scripts/setup.sh test
	$(LINT)
	$(PYTEST)

bench:
	@bash scripts/setup.sh test
	$(BIN)/python benchmarks/run.py
