# Each target sets up what it needs in $(VENV). The machine needs only Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The matrices are small, so BLAS threads would only fight the second process for the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest

.PHONY: demo test studies coq experiments benchmarks lint

# `report` verifies each certificate against its problem file before it writes the page.
demo: $(VENV)/.base
	mkdir -p build
	$(BIN)/certkit certify examples/motor.toml -o build/motor.cert.json
	$(BIN)/certkit report build/motor.cert.json --problem examples/motor.toml -o build/motor.html
	$(BIN)/certkit certify examples/rig/problem.toml -o build/rig.cert.json
	$(BIN)/certkit report build/rig.cert.json --problem examples/rig/problem.toml -o build/rig.html

test: $(VENV)/.test
	$(PYTEST) -n 2 --dist worksteal
	@echo "The slow studies were left out; make studies runs them."
	@echo "The tests that need Coq were skipped; make coq runs them."

studies: $(VENV)/.test
	$(PYTEST) -n 2 --dist worksteal -m study

# These tests need Coq and its library Bignums: apt-get install coq libcoq-bignums.
coq: $(VENV)/.test
	CERTKIT_TEST_COQ=1 $(PYTEST) tests/coq/test_theorems.py

experiments: $(VENV)/.base
	$(BIN)/python -m examples.paper

benchmarks: $(VENV)/.test
	$(BIN)/python -m benchmarks

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "certkit needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/.base: pyproject.toml $(VENV)/.made
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.test: pyproject.toml $(VENV)/.made
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[test]'
	touch $(VENV)/.base $@

$(VENV)/.dev: pyproject.toml $(VENV)/.made
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $(VENV)/.base $(VENV)/.test $@
