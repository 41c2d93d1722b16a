PYTHON ?= python3
# The newest for which onnxruntime has a build.
NEWEST_PYTHON ?= 3.14
BIN := .venv/bin
PYTEST := -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# uv, where there is one, installs the same versions in a fraction of pip's time.
ifeq ($(shell command -v uv),)
CREATE := $(PYTHON) -m venv .venv
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint requirements.lock
INSTALL_INTO := $(BIN)/python -m pip install --quiet --no-compile --upgrade --target
else
CREATE := $(PYTHON) -m venv --without-pip .venv
INSTALL := uv pip install --quiet --python $(BIN)/python --constraint requirements.lock
INSTALL_INTO := uv pip install --quiet --python $(BIN)/python --target
endif

# Bytecode is made on first use, which is quicker than compiling all of it at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve test test-lowest test-newest model-libraries generators lint generated reference benchmarks calibration lock

demo: .venv/.service
	@$(BIN)/python -m scorerisk demo

serve: .venv/.service
	@$(BIN)/python -m scorerisk serve

test: .venv/.test
	$(BIN)/python $(PYTEST)

# The tests' own tools have no floors, so they take whatever fits our lowest versions. Old libraries
# warn of each other's deprecations.
test-lowest:
	uv venv --quiet --clear --python $(PYTHON) .venv/lowest
	uv pip compile pyproject.toml --quiet --python .venv/lowest --all-extras \
		--resolution lowest-direct > .venv/lowest/floors.txt
	uv pip install --quiet --python .venv/lowest --constraint .venv/lowest/floors.txt \
		--editable '.[demo,onnx]' --group test
	.venv/lowest/bin/python $(PYTEST) -W ignore::DeprecationWarning

test-newest:
	uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv/newest
	uv pip install --quiet --python .venv/newest --editable '.[demo,onnx]' --group test
	.venv/newest/bin/python $(PYTEST)

# uv finds or fetches Python 3.11 and 3.12, and puts each version of a library in .venv/libraries.
model-libraries: .venv/.test
	$(BIN)/python -m tests.support.model_libraries

# The client generators that two tests run. The Python one needs an older typer than ours.
generators: .venv/generators/.installed

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generated: .venv/.lint
	$(BIN)/python -m tools.kinds
	$(BIN)/python -m tools.reference

# Rewrites docs/reference from the source, and the answers that the manual shows from real runs.
reference: .venv/.service
	$(BIN)/python -m tools.reference

benchmarks: .venv/.benchmark
	set -e; for name in $(basename $(notdir $(wildcard benchmarks/*.py))); do \
		$(BIN)/python -m benchmarks.$$name; done

calibration: .venv/.test
	status=0; for name in $(basename $(notdir $(wildcard calibration/*.py))); do \
		$(BIN)/python -m calibration.$$name || status=1; done; exit $$status

# Needs uv. The lock holds names and versions only, so it works against any package mirror.
lock:
	uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --all-extras \
		--group test --group lint --group benchmark --no-header --no-annotate -o requirements.lock

.venv/.service: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "scorerisk needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Installing scorerisk into .venv (a minute or two, once)"
	@$(CREATE)
	@$(INSTALL) 'pip>=25.1'
	@$(INSTALL) --editable '.[demo,onnx]'
	@touch $@

.venv/.test .venv/.lint .venv/.benchmark: .venv/.%: .venv/.service
	$(INSTALL) --group $*
	@touch $@

.venv/generators/.installed: Makefile | .venv/.service
	$(INSTALL_INTO) $(@D)/python openapi-python-client==0.29.1
	npm install --prefix $(@D) --no-save --no-package-lock --ignore-scripts --no-audit --no-fund \
		--no-update-notifier --loglevel error openapi-typescript@7.13.0 typescript@5.9.3
	@touch $@
