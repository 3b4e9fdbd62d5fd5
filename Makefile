# Each target first makes .venv, at the versions in requirements.lock.
PYTHON ?= python3
EXTRAS ?= neural
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: run test lint bench install lock

run: .venv/base  ## every study on small simulated data
	$(BIN)/snakemake --cores all --quiet rules host reason progress --config simulate=true

test: .venv/dev  ## tests on real data run too if WEARLAB_DATA is set
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --config simulate=true

bench: .venv/bench  ## ratios of speed and memory; see docs/results.md
	set -e; for name in features objective trees reading streaming live workflow sweeps; do \
		$(BIN)/python -m benchmarks.$$name; done

install: .venv/base  ## adds extras: make install EXTRAS=neural,slurm
	$(PIP) --editable '.[$(EXTRAS)]'

lock:  ## pins what .venv has now; install every extra first
	$(BIN)/python -m pip freeze --exclude-editable \
		| sed -e 's/+cpu$$//' -e '/^xgboost-cpu/{p;s/-cpu//;}' > requirements.lock

.venv/base: pyproject.toml requirements.lock
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wearlab needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	$(BIN)/python -m compileall -q src  # as pip does for all but an editable install
	touch $@

.venv/dev .venv/bench: .venv/base
	$(PIP) --editable '.[$(@F)]'
	touch $@
