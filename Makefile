PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PI := tests/system/virtual_pi/virtual-pi
NODE := tests/system/node

.PHONY: demo test lint bench skew flood soak fuzz image appliance home-assistant
.DELETE_ON_ERROR:

demo: .venv/installed
	$(BIN)/ledbridge demo

test: .venv/installed-dev build/wheels/built $(if $(shell command -v npm),$(NODE)/node_modules)
	tests/run

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

bench: .venv/installed-dev
	$(PI) $(BIN)/python -m benchmarks.compare $(ARGS)

skew: .venv/installed
	$(PI) $(BIN)/python -m benchmarks.skew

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

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP) install -e . || \
	  { echo "spidev needs a compiler. On Debian: sudo apt install gcc python3-dev"; exit 1; }
	touch $@

.venv/installed-dev: .venv/installed
	$(PIP) install -e '.[dev]'
	touch $@

# The tests install the project from these, so that they need no network.
build/wheels/built: .venv/installed
	$(PIP) wheel --wheel-dir build/wheels . hatchling
	rm build/wheels/ledbridge-*.whl
	touch $@

$(NODE)/node_modules: $(NODE)/package.json
	cd $(NODE) && npm install --no-package-lock --ignore-scripts --legacy-peer-deps --no-audit --no-fund
	touch $@
