PYTHON ?= python3
VENV ?= .venv
OPENMPI_VENV ?= .venv-openmpi
NEWEST_PYTHON ?= $(PYTHON)

BIN = $(abspath $(VENV))/bin
OPENMPI_BIN = $(abspath $(OPENMPI_VENV))/bin

# Three ranks must start on any machine: as root, and on fewer than three cores.
CROWDED = MPIR_CVAR_ENABLE_HEAVY_YIELD=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
	PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

PYTEST = python -m pytest -n 2 --ignore=tests/mpi --ignore=tests/slurm
QUICK_TESTS = $(PYTEST) --dist loadfile -m "not long"
# For other versions of the libraries. The samplers' statistics and the manual need only one.
LIBRARY_TESTS = $(QUICK_TESTS) --ignore=tests/samplers --ignore=tests/test_docs.py

# With `-m mpi4py` and `-x`, a failure on one rank ends the others.
pytest_mpi = $(CROWDED) $(1)/mpiexec -n 3 $(1)/python -m mpi4py -m pytest -q -x --with-mpi tests/mpi

# These start mpiexec themselves.
LAUNCHING_TESTS = tests/runner/test_stopping_ranks.py tests/runner/test_restart_after_kills.py

.PHONY: demo test test-long test-openmpi test-slurm test-lowest test-wheel soak lint docs bench

demo: $(VENV)/.with-mpich
	$(BIN)/smc2mpi simulate --out out/demo --economy --gdp --dates 240
	$(BIN)/mpiexec -n 2 $(BIN)/smc2mpi run jobs/demo.toml --out out/demo/run
	$(BIN)/smc2mpi compare out/demo/run
	$(BIN)/smc2mpi report out/demo/run
	$(BIN)/smc2mpi forecast out/demo/run/recommended --horizon 3

test: $(VENV)/.with-test
	$(BIN)/$(QUICK_TESTS)

test-long: $(VENV)/.with-test
	$(BIN)/$(PYTEST) --dist worksteal -m long
	$(call pytest_mpi,$(BIN))

test-openmpi: $(OPENMPI_VENV)/.with-openmpi
	$(OPENMPI_BIN)/python -m pytest $(LAUNCHING_TESTS)
	$(call pytest_mpi,$(OPENMPI_BIN))

# As root, with the Debian packages that .ci/run installs.
test-slurm: $(VENV)/.with-test $(OPENMPI_VENV)/.with-openmpi
	tests/slurm/with_cluster.sh $(BIN)/python -m pytest tests/slurm
	SMC2MPI_TEST_NODES=1 tests/slurm/with_cluster.sh $(OPENMPI_BIN)/python -m pytest tests/slurm -k pmix

# With the last patch of each lowest version that setup.cfg allows.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	sed -n 's/^  *\([a-z0-9]*\)>=\([0-9.]*\)$$/\1==\2.*/p' setup.cfg >.venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/lowest.txt --editable ".[mpich,test]"
	.venv-lowest/bin/$(LIBRARY_TESTS)

# A wheel, used outside the checkout; then most quick tests, under the same Python.
test-wheel: WHEEL_BIN = $(abspath .venv-wheel)/bin
test-wheel:
	rm -rf build .venv-wheel
	$(NEWEST_PYTHON) -m venv .venv-wheel
	$(WHEEL_BIN)/python -m pip wheel --quiet --no-deps --wheel-dir .venv-wheel .
	$(WHEEL_BIN)/python -m pip install --quiet "$$(ls .venv-wheel/*.whl)[mpich]"
	cd "$$(mktemp -d)" && export PATH="$(WHEEL_BIN):$$PATH" && \
		smc2mpi simulate --out . --dates 120 && mpiexec -n 2 smc2mpi run job.toml --out run && \
		smc2mpi report run && rm -r "$$PWD"
	$(WHEEL_BIN)/python -m pip install --quiet "$$(ls .venv-wheel/*.whl)[test]"
	$(WHEEL_BIN)/$(LIBRARY_TESTS)

soak: $(VENV)/.with-test
	SMC2MPI_SOAK_KILLS=1000 $(BIN)/$(PYTEST) -v tests/runner/test_restart_after_kills.py

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning fails it, a broken link or anchor included. It starts afresh, so that none is missed.
docs: $(VENV)/.with-docs
	rm -rf out/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --builder html docs out/docs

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
