PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal
EXAMPLES := $(basename $(notdir $(wildcard campaigns/*.toml)))
# Libraries are compiled when first imported, which is far less than all that they ship.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install run test test-all lint estimates paper constraints

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt -e ".[dev]"
	$(BIN)/cqpe-hw estimate campaigns/h2.toml > /dev/null # compiles the kernels, once
	touch $@

run: install
	$(BIN)/cqpe-hw run campaigns/lih.toml

test: install
	$(PYTEST) -m "not slow"

test-all: install
	$(PYTEST)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

estimates: install
	for name in $(EXAMPLES); do \
		$(BIN)/cqpe-hw estimate campaigns/$$name.toml --markdown > estimates/$$name.md || exit 1; \
	done

paper: install
	$(BIN)/python -m benchmarks.paper

# Pins what .venv holds now. Names and versions only: no URL belongs in the file.
constraints:
	$(BIN)/python -m pip list --format=freeze --exclude-editable --exclude pip --exclude setuptools > constraints.txt
