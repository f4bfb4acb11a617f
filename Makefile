# Each target sets up its own environment; most share .venv, at the versions in constraints.txt.

PYTHON_VERSION := $(shell cat .python-version)
NEWEST_VERSION := 3.15
# An interpreter, if the command line names one. Otherwise .ci/venv finds it.
PYTHON :=
VENV ?= .venv
BIN := $(VENV)/bin

# REPLICATES=50 gives a quick look, in outputs/quick. ARGS passes further overrides.
RESULTS := $(if $(REPLICATES)$(ARGS),outputs/quick,results)
OPTIONS := $(strip $(if $(REPLICATES),replicates=$(REPLICATES)) $(if $(strict),strict=$(strict)) $(ARGS))

PIP_INSTALL := pip install --quiet --disable-pip-version-check
# Hydra's parser comes as source alone, but is pure Python.
WHEELS := --only-binary :all: --no-binary antlr4-python3-runtime
RESOLVE := $(VENV)-pins/bin/uv pip compile --quiet $(WHEELS) --extra dev pyproject.toml \
	--python-version $(PYTHON_VERSION)
UPGRADE := --upgrade

.PHONY: help reproduce theory compare calibration everyday distributions joint spreadsheet trees bench docs figures test faults models newest lint smoke constraints wheels FORCE

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-14s %s\n", $$1, $$2 }' Makefile
	@echo "Options: REPLICATES=50 or ARGS='seed=1' (both write to outputs/quick), strict=true"

reproduce: $(VENV)/.base ## The paper's nine tables, its figures and the verdicts, in results/
	$(BIN)/kdehpd suite=paper out=$(RESULTS) $(OPTIONS)

theory: $(VENV)/.base ## The two theorems, tested, in results/theory/
	$(BIN)/kdehpd suite=theory out=$(RESULTS)/theory $(OPTIONS)

compare: $(VENV)/.compare ## The defaults beside the baselines, MAPIE and crepes, in results/compare/
	$(BIN)/kdehpd suite=compare out=$(RESULTS)/compare $(OPTIONS)

calibration: $(VENV)/.compare ## Small, shifted and drifting data, in results/calibration/
	$(BIN)/kdehpd suite=calibration out=$(RESULTS)/calibration $(OPTIONS)

everyday: $(VENV)/.base ## The defaults on counts, ratings, amounts and outliers, in results/everyday/
	$(BIN)/kdehpd --config-dir benchmarks/everyday suite=everyday out=$(RESULTS)/everyday $(OPTIONS)

distributions: $(VENV)/.compare ## The CRPS of our distributions beside crepes', in results/distributions.md
	$(BIN)/python -m benchmarks.distributions --out results/distributions.md

joint: $(VENV)/.base ## Regions for several responses beside an ellipsoid and a box, in results/joint/
	$(BIN)/kdehpd suite=joint out=$(RESULTS)/joint $(OPTIONS)
	$(BIN)/python -m benchmarks --only joint --out $(RESULTS)/joint/speed.md

spreadsheet: $(VENV)/.base ## The sets of kdehpd fit beside one random split's, in results/spreadsheet.md
	$(BIN)/python -m benchmarks.spreadsheet --out results/spreadsheet.md

trees: $(VENV)/.base ## The compiled forest against the libraries', and 500 trees against 100, in results/trees/
	$(BIN)/kdehpd suite=trees out=$(RESULTS)/trees $(OPTIONS)

bench: $(VENV)/.compare ## Speed and memory beside the peers, in results/speed.md
	$(BIN)/python -m benchmarks --out results/speed.md

docs: $(VENV)/.docs ## The manual as a site, in build/site/; any warning or broken link fails it
	rm -rf build/site docs/gallery
	$(BIN)/python -m sphinx --conf-dir docs/_site --fail-on-warning --quiet . build/site
	@echo "Open build/site/index.html"

figures: $(VENV)/.dev ## The pictures of the README and the tutorial, in docs/figures/
	$(BIN)/python tests/test_docs.py

# There is a worker for each core, so each gets one thread; and whole files, to share their fixtures.
# Bytecode is cached whatever the environment says, since many tests start a new interpreter.
test: $(VENV)/.dev ## The tests
	OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist loadfile -q -m "not faults"

faults: $(VENV)/.dev ## The slow tests of the harness, in which processes hang or die
	$(BIN)/pytest -n auto -q -m faults

models: $(VENV)-models/.models ## The tests against real LightGBM, XGBoost, CatBoost, NGBoost, skorch and Keras
	$(VENV)-models/bin/pytest -q tests/models

# It starts from nothing each time, since what it installs changes while no file does. The warning
# filters go through the environment, so that they reach the harness's workers too. They hold for
# every module, since scikit-learn's warnings about our calls name its own files, not ours.
newest: ## All tests on the newest Python and packages; any deprecation fails them
	rm -rf $(VENV)-newest
	@.ci/venv $(VENV)-newest $(NEWEST_VERSION) "$(PYTHON)"
	$(VENV)-newest/bin/$(PIP_INSTALL) -e '.[test]'
	$(VENV)-newest/bin/pip freeze --exclude-editable
	PYTHONWARNINGS=error::DeprecationWarning,error::FutureWarning $(VENV)-newest/bin/pytest -n auto -q

lint: $(VENV)/.dev ## ruff on all code, mypy on the source, and what may import what
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

smoke: $(VENV)/.compare ## Every study and method in brief, in a new folder under outputs/
	$(BIN)/kdehpd suite=smoke $(OPTIONS)

# One file for every system, with markers where they differ. setuptools is left free,
# since no result depends on it and `make models` may need another.
constraints: $(VENV)-pins/bin/uv ## Pin the newest versions in constraints.txt; UPGRADE= keeps the present pins
	$(RESOLVE) --universal $(UPGRADE) --no-emit-package setuptools \
		--no-annotate --no-header --output-file constraints.txt
	@$(MAKE) --no-print-directory wheels

wheels: $(VENV)-pins/bin/uv ## Check that the pins install from wheels, on each system
	@for system in linux macos windows; do \
		echo "Python $(PYTHON_VERSION) on $$system"; \
		$(RESOLVE) -c constraints.txt --python-platform $$system > /dev/null || exit 1; \
	done

# Checked on every run, and rewritten only if the environment is missing or has another version.
$(addsuffix /pyvenv.cfg,$(VENV) $(VENV)-models $(VENV)-pins): FORCE
	@.ci/venv $(@D) $(PYTHON_VERSION) "$(PYTHON)"

$(VENV)-pins/bin/uv: $(VENV)-pins/pyvenv.cfg
	$(VENV)-pins/bin/$(PIP_INSTALL) uv

INSTALL := $(BIN)/$(PIP_INSTALL) -c constraints.txt -e

$(VENV)/.base: pyproject.toml constraints.txt $(VENV)/pyvenv.cfg
	$(INSTALL) .
	@touch $@

$(VENV)/.compare: pyproject.toml constraints.txt $(VENV)/pyvenv.cfg
	$(INSTALL) '.[compare]'
	@touch $(VENV)/.base $@

$(VENV)/.docs: pyproject.toml constraints.txt $(VENV)/pyvenv.cfg
	$(INSTALL) '.[docs]'
	@touch $(VENV)/.base $@

$(VENV)/.dev: pyproject.toml constraints.txt $(VENV)/pyvenv.cfg
	$(INSTALL) '.[dev]'
	@touch $(VENV)/.base $(VENV)/.compare $(VENV)/.docs $@

# Apart, so that no other target can come to need these libraries.
$(VENV)-models/.models: pyproject.toml constraints.txt tests/models/requirements.txt $(VENV)-models/pyvenv.cfg
	$(VENV)-models/bin/$(PIP_INSTALL) -c constraints.txt \
		-r tests/models/requirements.txt -e '.[compare]'
	@touch $@
