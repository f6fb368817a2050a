PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FORTRAN ?= gfortran

.PHONY: example test lint blackboxes reference clean

example: $(VENV)/.run
	$(BIN)/nomadpy run params/shell.txt

test: $(VENV)/.dev
	$(BIN)/pytest -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

blackboxes: blackboxes/build/truss

blackboxes/build/%: blackboxes/truss_model.f90 blackboxes/%.f90
	mkdir -p $(@D)
	$(FORTRAN) -O2 -Wall -J $(@D) -o $@ $^

reference: $(VENV)/.run
	$(BIN)/python -c "from nomadpy.parameters.reference import *; print(reference_page())" \
		> docs/keywords.md

clean:
	rm -rf $(VENV) blackboxes/build params/results params/*.report.yaml

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
