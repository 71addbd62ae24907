# PYENV_VERSION lets pyenv's shims run a version that is installed but not selected.
PYTHON ?= $(shell for v in 3.11 3.12; do \
	PYENV_VERSION=$$v python$$v -c 'import sys; print(sys.executable)' 2>/dev/null && break; done)
# A command to run the tests under. CI's puts them where only loopback exists.
export OFFLINE ?=
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
GAZEBO_TESTS := test/ros/test_gazebo.py test/gazebo
SCHEMA := $(BIN)/check-jsonschema --quiet --builtin-schema

.PHONY: demo test test-slow test-install test-view test-colcon test-gazebo test-nav2 test-kilted lint venv peers lock
.PHONY: demo-gazebo gazebo test-lowest

demo: venv
	$(BIN)/mppi-dk demo go1

demo-gazebo: venv gazebo
	$(BIN)/mppi-dk demo room --speed 5

test: venv
	$(OFFLINE) $(BIN)/pytest --numprocesses 2 --dist worksteal

test-slow: venv
	$(OFFLINE) $(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

test-install: venv
	.ci/install

test-colcon: venv
	.ci/colcon

test-kilted: venv
	.ci/kilted

test-lowest:
	.ci/lowest

test-gazebo: venv gazebo
	$(OFFLINE) $(BIN)/pytest --numprocesses 2 --dist worksteal -m gazebo $(GAZEBO_TESTS)

test-nav2: venv .venv/interfaces/setup.sh
	. .venv/interfaces/setup.sh && $(OFFLINE) $(BIN)/pytest --numprocesses 2 --dist worksteal -m nav2
	. .venv/interfaces/lyrical.sh && $(OFFLINE) $(BIN)/pytest -m lyrical test/ros/nav2

.venv/interfaces/setup.sh: $(shell find test/ros/nav2/interfaces -type f) | venv
	test/ros/nav2/interfaces/build.sh $(BIN)/python $(@D)

test-view: venv
	$(OFFLINE) $(BIN)/pytest -m browser test/report

lint: venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	shellcheck test/ros/nav2/*/*.sh .ci/run .ci/offline .ci/install .ci/colcon .ci/kilted .ci/lowest docker/*.sh config/gazebo/*/*.sh
	$(BIN)/hadolint docker/Dockerfile
	$(SCHEMA) vendor.compose-spec docker/compose.yaml
	$(SCHEMA) vendor.github-workflows .github/workflows/*.yaml
	$(SCHEMA) vendor.citation-file-format --force-filetype yaml CITATION.cff

venv: .venv/installed

# The Unitree binding lists build tools among its requirements, so it is installed without them.
.venv/installed: requirements.lock setup.py $(wildcard src/mppi_dk/ros/nodes/*.py)
	test -e $(BIN)/pip || $(or $(PYTHON),$(error Python 3.11 or 3.12 is needed: install one, or set PYTHON)) -m venv .venv
	$(PIP) --requirement requirements.lock
	$(PIP) --no-deps unitree-legged-sdk==3.8.20231105 --editable .
	touch $@

gazebo:
	config/gazebo/harmonic/install.sh

# What the benchmarks compare with, besides pytorch-mppi. No test needs them.
peers: venv
	$(PIP) --constraint requirements.lock --editable '.[peers]'

# `pip freeze` would list ROS packages under names that cannot be installed.
lock:
	$(PYTHON) -m pip install --quiet --dry-run --ignore-installed --report - \
		'.[train,ros,emulator,paper,formats,tune,view,urdf,dev]' torch==2.13.0 | $(PYTHON) .ci/lock.py > .lock.tmp
	mv .lock.tmp requirements.lock
