PYTHON ?= python3
VENV ?= .venv
GALLERY ?= 1
MARKS ?= not slow
BIN := $(VENV)/bin

# Modules are compiled as they are first imported. Without keeping that, each test's subprocess repeats it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all lint pytest docs

run: $(VENV)/.installed
	$(BIN)/python examples/column/slender_column.py

# The two run side by side. Idle BLAS threads spin, and would take a core from the other test process.
test: $(VENV)/.installed-dev
	$(MAKE) -j 2 lint pytest

test-all:
	$(MAKE) test MARKS=

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadgroup -m "$(MARKS)"

# Runs the examples for the gallery, in about twenty minutes. A folder's results are kept until it or
# the library changes. `make docs GALLERY=0` runs none.
docs: $(VENV)/.installed-dev
	$(BIN)/sphinx-build -W -D plot_gallery=$(GALLERY) docs build/docs

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# uv saves a minute. It does not read pip's settings, so pip takes over where only a mirror can be reached.
$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv && $(BIN)/uv pip install --quiet --python $(VENV) --editable ".[dev]" \
		|| $(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/.installed
