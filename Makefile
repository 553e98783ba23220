# `make demo` and `make test` do all the set-up, in .venv.
PYTHON ?= python3
BIN := .venv/bin
# One worker takes the ROS tests in turn, and the rest share all cores. ARGS="-n 0" keeps to one process.
PYTEST := $(BIN)/pytest -n auto --dist loadgroup

# A sourced ROS installation must not leak into the wheels' environment.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH ROS_DISTRO
unexport RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test test-slow lint bench reference pins

demo: .venv/has-ros
	$(BIN)/relfc up demo --view --open $(ARGS)

test: .venv/has-dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/has-dev
	$(PYTEST) -m slow $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-dev
	$(BIN)/python -m bench $(ARGS)

reference: .venv/has-dev
	$(BIN)/python -m relfc_ros.settings.reference docs/scenario.md

# The versions that CI installs. Nothing else is bound by them.
pins:
	.ci/pin

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "Python 3.10 or newer is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/has-ros: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable ".[ros]"
	@touch $@

.venv/has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable ".[ros,cluster,dev]"
	@touch $@ .venv/has-ros
