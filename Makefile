# Each target makes the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
RELEASE_CHECK := $(or $(INFLOWD_DATA),../shared)/tools/check_release.py

.PHONY: demo test lint check-release docs

demo: .venv/has-base
	$(BIN)/inflowd demo

test: .venv/has-train .venv/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Opens a plant as each release left it, and compares what is offered and forecast.
check-release: .venv/has-train
ifneq ($(wildcard $(RELEASE_CHECK)),)
	$(BIN)/python $(RELEASE_CHECK) $(BIN)/inflowd
else
	@echo "The releases were not checked: that needs $(RELEASE_CHECK)."
	@test -z "$$CI"
endif

docs: .venv/has-base
	$(BIN)/python docs/generate.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"inflowd needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# The stem names an extra, or is `base` for none.
.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.$(filter-out [base],[$*])'
	@touch $@
