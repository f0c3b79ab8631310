PYTHON ?= python3
# May `make install` install R and irace on the system? yes, no or ask.
IRACE ?= ask
BIN := .venv/bin
LOWEST := .venv-lowest
# Idle BLAS threads would spin on the cores that the other tests need.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal
DEMO := pastune-out/demo
MANUAL := build/manual
PAPER := pastune-out/paper
# An environment knows where it lies, so a project that has moved needs a new one.
INSTALLED := .venv/installed-$(shell pwd | cksum | cut -d ' ' -f 1)

.PHONY: venv install demo check docs reference test test-slow test-install test-lowest coverage lint bench paper paper-full paper-published

# All that a developer needs. A user needs only `install`.
venv: $(INSTALLED)-dev

install: $(INSTALLED)
	$(BIN)/python -m pastune.tuning.r_setup --irace $(IRACE)

# Its argument is the extra that is installed with pastune, if any.
define install-with
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pastune needs Python 3.11 or later; try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(if $(filter-out $(INSTALLED)%,$(wildcard .venv/installed-*)),--clear) .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.$(1)'
	@# pip would do this on one core, and for the libraries' own tests too.
	$(BIN)/python -m compileall -q -j 0 -x '/tests/' .venv/lib src
	touch $(INSTALLED) $@
endef

$(INSTALLED): pyproject.toml
	$(call install-with)

$(INSTALLED)-dev: pyproject.toml
	$(call install-with,[dev])

demo: install
	$(BIN)/pastune demo --out $(DEMO)

# All that CI runs. The tests run the notebook, so the manual is built without running it again.
check: venv install
	$(MAKE) -j 2 lint docs SPHINX_ARGS='-D nb_execution_mode=off'
	$(PYTEST) -m '' --durations 10 $(PYTEST_ARGS)

# A warning, such as a broken link, is an error.
docs: venv
	rm -rf $(MANUAL)
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/doctrees --fresh-env $(SPHINX_ARGS) . $(MANUAL)
	@echo "The manual is in $(MANUAL)/index.html"

reference: venv
	$(BIN)/python docs/site/reference_pages.py

test: venv install
	$(PYTEST) -m 'not slow and not install' $(PYTEST_ARGS)

test-slow: venv install
	$(PYTEST) -m slow $(PYTEST_ARGS)

# Needs a package index. The git install takes the last commit.
test-install: venv install
	$(BIN)/python -m pytest -n 2 -m install

# All tests but the installs, in an environment with the lowest version of each library that
# pyproject.toml allows. Needs a package index, and Python 3.11 or 3.12, for which those have wheels.
test-lowest: BIN := $(LOWEST)/bin
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/lowest_versions.py > $(LOWEST)/constraints.txt
	$(BIN)/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[test]'
	$(BIN)/python -m pastune.tuning.r_setup --irace $(IRACE)
	$(PYTEST) $(PYTEST_ARGS)

# Of the quick tests. Compiled kernels run where Python cannot see them, so they count as not run.
coverage: venv install
	$(PYTEST) -m 'not slow and not install' --cov --cov-report term:skip-covered \
		--cov-report html:build/coverage $(PYTEST_ARGS)

lint: venv
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

bench: install
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/baseline.py
	$(BIN)/python benchmarks/harness.py
	$(BIN)/python benchmarks/ward_days.py

# Needs the benchmark: `pastune instances fetch`. Interrupt it at will; it carries on.
paper: paper-full paper-published
	$(BIN)/pastune final --protocol published --configs paper --no-report --out $(PAPER)/papers-elites
	$(BIN)/pastune report --no-seconds $(PAPER)/papers-elites
	rm -rf results/papers-elites && mkdir -p results/papers-elites
	cd $(PAPER)/papers-elites && cp -R tables "$(CURDIR)/results/papers-elites/"
	cp $(PAPER)/published/figures/overview.png docs/pictures/overview.png
	$(BIN)/python benchmarks/reproduction.py

paper-full paper-published: paper-%: install
	$(BIN)/pastune irace tuning/paper.toml --protocol $* --out $(PAPER)/$*
	$(BIN)/pastune final tuning/paper.toml --protocol $* --no-report --out $(PAPER)/$*
	$(BIN)/pastune report --no-seconds $(PAPER)/$*
	rm -rf results/$* && mkdir -p results/$*
	cd $(PAPER)/$* && cp -R elites.json report.html tables "$(CURDIR)/results/$*/"
