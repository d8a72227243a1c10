# Each target first sets up .venv, so Python 3.11 or later and make are all that a new machine needs.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test bench study lint docs constraints

demo: $(READY)
	$(BIN)/lgd demo --project demo

# The tests start hundreds of processes, each of which would compile the source anew under PYTHONDONTWRITEBYTECODE.
test: $(READY)
	$(BIN)/python -m compileall -q lgd_models pipelines warehouse
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# The baseline's own pins clash with ours, and the one function that is timed needs none of them.
bench: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --upgrade --target .venv/baselines creditriskengine==0.31.0
	PYTHONPATH=.venv/baselines $(BIN)/python -m benchmarks $(ARGS)

study: $(READY)
	OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 $(BIN)/python -m benchmarks.editions_study
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.simulation_study

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -m warehouse.catalogue.dictionary > docs/data_dictionary.md

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev]"
	touch $@
