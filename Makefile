# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: replicate test lint docs notebooks run-notebooks student-notebooks bench coverage

replicate: .venv/.has-fast
	$(BIN)/queuesim replicate $(ARGS)

test: .venv/.has-fast .venv/.has-dev .venv/.has-dask
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

# mypy names a package after its folder, so it is shown models/ under its installed name.
lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/mypy && ln -sfn ../../models build/mypy/queuesim_models
	$(BIN)/mypy queuesim build/mypy/queuesim_models

# Any warning fails the build, so a broken link does. Open build/docs/index.html to read the site.
docs: .venv/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/docs

notebooks: .venv/.has-fast .venv/.has-notebooks
	$(BIN)/jupyter lab notebooks

run-notebooks: .venv/.has-fast .venv/.has-dev
	$(BIN)/python notebooks/run.py

student-notebooks: .venv/.has-notebooks
	$(BIN)/python notebooks/student.py $(ARGS)

bench: .venv/.has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/own_models.py
	$(BIN)/python benchmarks/networks.py
	$(BIN)/python benchmarks/long_runs.py
	$(BIN)/python benchmarks/logs.py
	$(BIN)/python benchmarks/staffing.py
	$(BIN)/python benchmarks/rare_methods.py
	$(BIN)/python benchmarks/network_approximation.py

coverage: .venv/.has-fast
	$(BIN)/python benchmarks/interval_coverage.py $(ARGS)
	$(BIN)/python benchmarks/rare_coverage.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-%: setup.cfg pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
