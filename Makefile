PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Byte-compiling every module would double the time to install. Python compiles those in use, and must keep them.
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test check test-cluster

run: $(VENV)/.run
	$(BIN)/sweep $(ARGS)

# Three processes keep two cores busy, because the tests of hangs and faults mostly wait.
test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/python docs/make_reference.py --check

# Ray's dashboard changes which processes Ray starts, so it stays out of the other tests' environment.
# It needs root, Debian's iproute2, slurm-wlm and munge, and on the PATH `weed`, from conda-forge's seaweedfs.
test-cluster: pyproject.toml
	$(PYTHON) -m venv $(VENV)-cluster
	$(VENV)-cluster/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[test-cluster,s3]'
	$(VENV)-cluster/bin/pytest -s tests/hosts/test_hosts.py tests/hosts/test_s3.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/.run
