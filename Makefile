PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PI := tests/system/virtual_pi/virtual-pi
# Most tests wait, so there are more workers than cores.
WORKERS ?= 5
NODE := tests/system/node
EXTENSION := ledbridge/_native.abi3.so
C_FILES := $(wildcard native/*.c native/*.h)
# The folder is here because its time changes when a file is deleted.
INSTALLED_FROM := pyproject.toml setup.py native $(C_FILES) $(EXTENSION)
PYTHON_HEADERS = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wcast-qual -Wformat=2 -Wundef -Wvla \
  -Wmissing-prototypes -Wstrict-prototypes -Wwrite-strings -Wnull-dereference -Werror

.PHONY: demo test test-quick lint sanitize sanitize-threads bench skew shows flood soak fuzz image \
  appliance home-assistant
.DELETE_ON_ERROR:

demo: .venv/installed
	$(BIN)/ledbridge demo

test: .venv/installed-dev build/wheels/built $(if $(shell command -v npm),$(NODE)/node_modules)
	tests/run --workers $(WORKERS)

test-quick: .venv/installed-dev
	tests/run --workers $(shell nproc) --no-processes --ignore tests/system -rfE

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	clang-format --dry-run --Werror $(C_FILES)
	clang-tidy --quiet $(filter %.c,$(C_FILES)) -- -std=c11 -isystem $(PYTHON_HEADERS)
	CFLAGS="$(WARNINGS) -isystem $(PYTHON_HEADERS)" \
	  $(BIN)/python setup.py --quiet build_ext --build-lib build/lint

sanitize: .venv/installed-dev
	tests/native/sanitize memory $(or $(ARGS),tests/native)

sanitize-threads: .venv/installed-dev
	tests/native/sanitize threads $(or $(ARGS),tests/native/test_writer.py)

bench: .venv/installed-dev
	$(PI) $(BIN)/python -m benchmarks.compare $(ARGS)

skew shows: .venv/installed
	$(PI) $(BIN)/python -m benchmarks.$@ $(ARGS)

flood soak: .venv/installed
	$(PI) $(BIN)/python -m benchmarks.endure $@ $(ARGS)

fuzz: .venv/installed-dev
	$(PIP) install atheris
	$(BIN)/python -m tests.fuzz $(ARGS)

image:
	deploy/try-image $(ARGS)

appliance: .venv/installed build/appliance/built
	$(BIN)/python -m tests.appliance.guide build/appliance

build/appliance/built: pyproject.toml $(filter-out %guide.py %guest.py %desk.py %__pycache__,$(wildcard tests/appliance/*))
	tests/appliance/build build/appliance

home-assistant: .venv/installed-dev build/home-assistant/built
	$(PI) $(BIN)/python -m pytest tests/home_assistant/house.py

build/home-assistant/built: tests/home_assistant/build
	tests/home_assistant/build build/home-assistant

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "ledbridge needs Python 3.11 or later: make PYTHON=python3.11 ..."; exit 1; }
	$(PYTHON) -m venv .venv || { rm -rf .venv; echo "On Debian: sudo apt install python3-venv"; exit 1; }

# pip builds the extension as it installs. This empty rule has that done again if it is missing.
$(EXTENSION): ;

.venv/installed: $(INSTALLED_FROM) | $(BIN)/python
	$(PIP) install -e .
	touch $@

.venv/installed-dev: $(INSTALLED_FROM) | $(BIN)/python
	$(PIP) install -e '.[dev]'
	touch .venv/installed $@

# The tests install the project from these, so that they need no network. hatchling builds the
# example plugin.
build/wheels/built: pyproject.toml | .venv/installed-dev
	$(PIP) wheel --wheel-dir build/wheels . setuptools hatchling
	rm build/wheels/ledbridge-*.whl
	touch $@

$(NODE)/node_modules: $(NODE)/package.json
	cd $(NODE) && npm install --no-package-lock --ignore-scripts --legacy-peer-deps --no-audit --no-fund
	touch $@
