PYTHON ?= python3
# On a cluster with an MPI of its own: make EXTRAS=dev,cutest
EXTRAS ?= dev,mpich,cutest,dfo-ls
OUT ?= results
PAPERS = phua1998 straeter1975 voglis2014 salim2021 schnabel1994

BIN = .venv/bin
READY = .venv/installed

.PHONY: setup test lint reproduce quick shootout bench

setup: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$(EXTRAS)]"
	touch $@

test: $(READY)
	$(BIN)/pytest --quiet --numprocesses=auto --maxprocesses=8 --dist=worksteal

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# A paper with a failed run does not hold up the others.
reproduce quick: $(READY)
	@failed=0; for paper in $(PAPERS); do \
		$(BIN)/optbench table reproduce-$$paper --out "$(OUT)" $(if $(filter quick,$@),--quick); \
		status=$$?; [ $$status -le 1 ] || exit $$status; failed=$$((failed | status)); \
	done; exit $$failed

shootout: $(READY)
	$(BIN)/optbench table shootout --out "$(OUT)"

# Some of them only: make bench ONLY="update harness"
bench: $(READY)
	$(BIN)/python -m scripts.bench $(ONLY)
