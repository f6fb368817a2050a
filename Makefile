PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FORTRAN ?= gfortran
MPI_FORTRAN ?= mpif90
FUZZ_SECONDS ?= 60

.PHONY: example test test-slow test-slurm fuzz lint blackboxes reference clean
.PHONY: bench bench-overhead bench-parallel bench-cluster bench-trade-offs bench-papers bench-large

example: $(VENV)/.run
	$(BIN)/nomadpy run params/shell.txt

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m slow

# Starts a Slurm and a Grid Engine of its own. Needs root, and the packages that .ci/run installs.
test-slurm: $(VENV)/.dev
	$(BIN)/pytest -m slurm

# Runs every property-based test, in rounds with fresh seeds, until FUZZ_SECONDS have passed or one
# fails. A round is always finished. Each prints the command that repeats it.
fuzz: $(VENV)/.dev
	@end=$$(($$(date +%s) + $(FUZZ_SECONDS))); \
	while :; do \
		seed=$$($(BIN)/python -c "import secrets; print(secrets.randbits(48))"); \
		round="HYPOTHESIS_PROFILE=fuzz $(BIN)/pytest -q -m hypothesis --hypothesis-seed=$$seed"; \
		echo "$$round"; env $$round || exit; \
		[ $$(date +%s) -lt $$end ] || break; \
	done

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

blackboxes: $(addprefix blackboxes/build/,truss truss_namelist antenna_openmp reactor)

blackboxes/build/reactor: blackboxes/reactor.f90
	mkdir -p $(@D)
	$(FORTRAN) -O2 -Wall -o $@ $^

blackboxes/build/antenna_openmp: blackboxes/antenna_model.f90 blackboxes/antenna_openmp.f90
	mkdir -p $(@D)
	$(FORTRAN) -O2 -Wall -fopenmp -J $(@D) -o $@ $^

blackboxes/build/antenna_mpi: blackboxes/antenna_model.f90 blackboxes/antenna_mpi.f90
	mkdir -p $(@D)
	$(MPI_FORTRAN) -O2 -Wall -J $(@D) -o $@ $^

blackboxes/build/%: blackboxes/truss_model.f90 blackboxes/%.f90
	mkdir -p $(@D)
	$(FORTRAN) -O2 -Wall -J $(@D) -o $@ $^

reference: $(VENV)/.run
	$(BIN)/python -c "from nomadpy.parameters.keywords.reference import *; print(reference_page())" \
		> docs/keywords.md

# Rewrites tests/fixtures/corpus. Needs the simulators that tests/corpus/README.md lists.
.PHONY: corpus
corpus:
	$(PYTHON) tests/corpus/regenerate.py $(PROGRAMS)

# The figures of docs/benchmarks.md: several hours of CPU, most of them for NOMAD and PyBADS.
# NOMAD is left out of sim-large, where it needs a third of a second for each point.
bench: $(VENV)/.bench bench-overhead bench-parallel bench-trade-offs bench-large
	$(BIN)/nomadpy bench fits
	$(BIN)/nomadpy bench nist
	$(BIN)/nomadpy bench statements
	$(BIN)/nomadpy bench reading
	$(BIN)/nomadpy bench default cobyqa cobyla bobyqa nelder-mead cma --plots bench-results/plots
	$(BIN)/nomadpy bench default --suite mw-stochastic --suite sim
	$(BIN)/nomadpy bench nomad --seeds 1 --suite standard \
		$(addprefix --suite sim-,rounded flaky holes yes-no scaled infeasible integer)
	$(BIN)/nomadpy bench default no-global no-lines no-trend no-new-ground no-jump \
		with-cma with-nelder-mead --suite global --seeds 1
	$(BIN)/nomadpy bench default no-neighbours --suite mixint --seeds 1
	$(BIN)/nomadpy bench default --suite bbob
	$(BIN)/nomadpy bench default --suite bbob --instance 2
	$(BIN)/nomadpy bench nomad pybads lq-cma dual-annealing tpe py-bobyqa --suite bbob --seeds 1

bench-trade-offs: $(VENV)/.bench
	$(BIN)/nomadpy bench trade-offs

# BESIDE=FOLDER also measures the CPU of the checkout in that folder.
bench-large: $(VENV)/.bench
	$(BIN)/nomadpy bench large $(if $(BESIDE),--beside "$(BESIDE)")

bench-overhead: $(VENV)/.bench
	$(BIN)/nomadpy bench overhead

bench-parallel: $(VENV)/.run
	$(BIN)/nomadpy bench parallel

# On the Slurm of test-slurm, with the same needs.
bench-cluster: $(VENV)/.dev
	$(BIN)/python tests/one_node_slurm.py $(BIN)/nomadpy bench cluster

bench-papers: $(VENV)/.bench
	$(BIN)/nomadpy bench papers

clean:
	rm -rf $(VENV) blackboxes/build params/results params/*.report.yaml params/*.journal* params/*.failed \
		params/*.best params/*.png

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
