# Each target sets up what it needs in $(VENV). The machine needs only Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
COQTOP ?= coqtop
BIN := $(VENV)/bin

# The matrices are small, so BLAS threads would only fight the second process for the cores.
# Where bytecode is not kept, each process that a test starts would compile certkit again.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest

.PHONY: demo test studies coq experiments benchmarks lint

# `report` verifies each certificate against its problem file before it writes the page.
demo: $(VENV)/.base
	mkdir -p build
	@printf '\n== Noise learned from a simulated log, a controller synthesised for it, and the exact certificate\n'
	$(BIN)/certkit certify examples/pendulum/problem.toml -o build/pendulum.cert.json
	$(BIN)/certkit report build/pendulum.cert.json --problem examples/pendulum/problem.toml -o build/pendulum.html
	@printf '\n== A controller in equations, with its margins and a step through its limit\n'
	$(BIN)/certkit certify examples/firmware/problem.toml -o build/speed.cert.json
	$(BIN)/certkit report build/speed.cert.json --problem examples/firmware/problem.toml -o build/speed.html
	@if $(COQTOP) -batch -rfrom Bignums BigZ > /dev/null 2>&1; then \
	    printf '\n== Its theorems, exported and checked by Coq\n'; \
	    $(BIN)/certkit coq build/speed.cert.json -o build/speed_coq --check; \
	else \
	    printf '\n== Its theorems, exported but NOT checked: that needs Coq and its library Bignums\n'; \
	    $(BIN)/certkit coq build/speed.cert.json -o build/speed_coq; \
	fi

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
