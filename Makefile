PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The oldest client that README.md names.
OLDEST_DUCKDB := 1.1.3
# The tests start many processes, which share compiled bytecode. The workers fill the cores, so
# more threads for linear algebra would only spin. tests/scheduling.py orders the files.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow lint bench docs constraints

demo: $(VENV)/installed
	$(BIN)/lastro demo

test: $(VENV)/installed-dev
	$(PYTEST) -n auto

# A third worker uses the time that tests of servers and schedules spend waiting.
test-slow: $(VENV)/installed-dev $(VENV)/oldest-duckdb
	$(PYTEST) -m slow -n 3

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks

# The data dictionary and the study reference, which a test holds to the declarations.
docs: $(VENV)/installed
	$(BIN)/python -m scripts.make_reference

# Pins the newest versions that pyproject.toml allows. Run the tests before committing them.
constraints:
	rm -rf build/pins
	$(PYTHON) -m venv build/pins
	build/pins/bin/pip install --quiet --editable '.[dev]'
	build/pins/bin/pip freeze --exclude-editable > constraints.txt

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Lastro needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

# Its test is skipped on a Python that is too new for it.
$(VENV)/oldest-duckdb: | $(VENV)/installed
	-$(BIN)/pip install --quiet --disable-pip-version-check --only-binary :all: --target $@ duckdb==$(OLDEST_DUCKDB)
