# Each target sets up what it needs in .venv. All it takes is Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-lowest check fetch bench docs pictures

demo: $(VENV)/.installed
	@$(BIN)/tspmp run examples/demo.toml

# Compiling first keeps the parallel tests from all compiling the same kernels, and each of their
# many processes from compiling the source where Python may not write bytecode.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q tspmp_core worker cli
	$(BIN)/tspmp compile
	$(BIN)/pytest --numprocesses 3 --dist worksteal

# The tests that start no worker and need no other program.
test-quick: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal tests/core/evaluator tests/core/formats \
		tests/core/stats tests/core/solvers/test_released.py tests/worker/store tests/cli/tables

# The same on the lowest versions that pyproject.toml admits. TESTS may name a part.
test-lowest: export NUMBA_CACHE_DIR := $(abspath $(VENV))/lowest/kernels
test-lowest: $(VENV)/.installed-dev
	$(BIN)/uv venv --quiet --allow-existing --seed --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --resolution lowest-direct --no-deps \
		--extra pandas --extra parquet --extra pymoo --extra tune \
		--output-file $(VENV)/lowest/pins.txt --upgrade pyproject.toml
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --compile-bytecode \
		--constraints $(VENV)/lowest/pins.txt --editable '.[dev]'
	$(VENV)/lowest/bin/pytest --numprocesses 2 --dist worksteal $(TESTS)

check: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

fetch: $(VENV)/.installed
	$(BIN)/tspmp fetch

bench: $(VENV)/.installed-bench
	$(BIN)/python benchmarks/speed.py

docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build
	@echo "To read and search it: $(BIN)/mkdocs serve"

pictures: $(VENV)/.installed
	$(BIN)/python docs/images/render.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tspmp needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.installed
