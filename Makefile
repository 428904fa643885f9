# Each target sets up what it needs in .venv, from the lock files.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
MODEL ?= risk
# Only the modules that are used get compiled, at their first import, so their bytecode must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve check test lint docs bench lock lowest

demo: $(VENV)/runtime.installed
	$(BIN)/spreadlens demo $(MODEL)

serve: $(VENV)/runtime.installed
	$(BIN)/spreadlens serve

# For everyday work: no servers to start, and no long fits.
check: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow" tests/spreadlens tests/store

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/lint-imports

docs: $(VENV)/dev.installed
	$(BIN)/mkdocs build

bench: $(VENV)/dev.installed
	$(BIN)/python -m benchmarks

# Needs uv. Add `UPGRADE=--upgrade` to move to newer releases.
COMPILE := uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --custom-compile-command "make lock"
lock:
	$(COMPILE) $(UPGRADE) --extra parquet pyproject.toml -o requirements/runtime.lock
	$(COMPILE) $(UPGRADE) --extra dev -c requirements/runtime.lock pyproject.toml -o requirements/dev.lock

# Needs uv. Runs tests with each runtime dependency at the lowest version that pyproject.toml allows.
TESTS ?= tests
lowest:
	mkdir -p build
	uv pip compile --quiet --resolution lowest-direct --python $(PYTHON) --extra parquet pyproject.toml > build/lowest.txt
	uv venv --quiet --allow-existing --python $(PYTHON) build/lowest
	uv pip install --quiet --python build/lowest --constraint build/lowest.txt --editable ".[dev]"
	SPREADLENS_CACHE_DIR=$(CURDIR)/build/lowest/kernels build/lowest/bin/pytest $(TESTS)

$(VENV)/%.installed: requirements/%.lock pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@echo "Installing the $* dependencies into $(VENV), which takes a minute or two."
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --require-hashes -r $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
