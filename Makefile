PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The newest JAX needs Python 3.12 or later.
NEWER_PYTHON ?= python3.12

.PHONY: run test test-long test-newest bench launches docs pictures site

run: $(VENV)/.run
	$(BIN)/sweep run configs/winkler_tables.toml --overwrite

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal

test-long: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

# The contract of every model, with and without compiler hints, the gallery and the self-test, on the newest JAX.
test-newest:
	$(MAKE) PYTHON=$(NEWER_PYTHON) VENV=.venv-newest .venv-newest/.test
	.venv-newest/bin/pip install -q --upgrade jax
	.venv-newest/bin/pytest -q -n 2 --dist worksteal -m '' tests/test_contract.py tests/test_docs.py::test_config tests/test_selftest.py tests/xla
	SWEEP_PLAIN=1 .venv-newest/bin/pytest -q -n 2 --dist worksteal -m '' tests/test_contract.py

# The peer, OpenSeesPy, also needs the system's BLAS and LAPACK (Debian: libblas3 liblapack3).
# The page of `sweep explore` is timed in chromium, which must be on the PATH.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

launches: $(VENV)/.gpu-cuda13
	$(BIN)/python -m benchmarks.gpu.launches $(ONLY)

# The generated pages and every picture. This runs every config, and needs chromium on the PATH.
docs: $(VENV)/.test pictures
	$(BIN)/python -m tests.validation.page
	$(BIN)/python -m docs.make.reference
	$(BIN)/python -m docs.make.gallery.page

# ONLY="footing report" makes just docs/images/footing.png and report.png.
pictures: $(VENV)/.test
	$(BIN)/python -m docs.make.pictures $(ONLY)

site: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.docs $(VENV)/.bench $(VENV)/.gpu-cuda13: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
