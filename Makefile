PYTHON ?= python3
VENV ?= .venv
OPENMPI_VENV ?= .venv-openmpi

BIN = $(abspath $(VENV))/bin
OPENMPI_BIN = $(abspath $(OPENMPI_VENV))/bin

# Three ranks must start on any machine: as root, and on fewer than three cores.
CROWDED = MPIR_CVAR_ENABLE_HEAVY_YIELD=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
	PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

PYTEST = $(BIN)/python -m pytest -n 2 --ignore=tests/mpi --ignore=tests/slurm

# With `-m mpi4py` and `-x`, a failure on one rank ends the others.
pytest_mpi = $(CROWDED) $(1)/mpiexec -n 3 $(1)/python -m mpi4py -m pytest -q -x --with-mpi tests/mpi

# These start mpiexec themselves.
LAUNCHING_TESTS = tests/runner/test_stopping_ranks.py tests/runner/test_restart_after_kills.py

.PHONY: demo test test-long test-openmpi test-slurm lint bench

demo: $(VENV)/.with-mpich
	$(BIN)/smc2mpi simulate --out out/demo --economy --dates 240
	$(BIN)/mpiexec -n 2 $(BIN)/smc2mpi run jobs/demo.toml --out out/demo/run
	$(BIN)/smc2mpi compare out/demo/run
	$(BIN)/smc2mpi report out/demo/run

test: $(VENV)/.with-test
	$(PYTEST) --dist loadfile -m "not long"

test-long: $(VENV)/.with-test
	$(PYTEST) --dist worksteal -m long
	$(call pytest_mpi,$(BIN))

test-openmpi: $(OPENMPI_VENV)/.with-openmpi
	$(OPENMPI_BIN)/python -m pytest $(LAUNCHING_TESTS)
	$(call pytest_mpi,$(OPENMPI_BIN))

# As root, with the Debian packages that .ci/run installs.
test-slurm: $(VENV)/.with-test
	tests/slurm/with_cluster.sh $(BIN)/python -m pytest tests/slurm

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.with-bench
	$(BIN)/python -m jobs.benchmarks

$(VENV)/bin/python $(OPENMPI_VENV)/bin/python:
	$(PYTHON) -m venv $(@:/bin/python=)

# An empty file for each extra of setup.cfg that is installed.
$(VENV)/.with-%: setup.cfg | $(VENV)/bin/python
	$(BIN)/python -m pip install --quiet --editable ".[mpich,$*]"
	touch $@

$(OPENMPI_VENV)/.with-openmpi: setup.cfg | $(OPENMPI_VENV)/bin/python
	$(OPENMPI_BIN)/python -m pip install --quiet --editable ".[openmpi,test]"
	touch $@
