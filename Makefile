PYTHON ?= python3
BIN := .venv/bin
# One thread each: the tests run in parallel, and the benchmark compares single cores.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: run test test-library test-book test-site lint style types export notebooks bench lab site serve

run: .venv-run/installed  ## Analyse the doxycycline trial, and a file of eight clinics
	.venv-run/bin/uncond-nb compare untreated=10/63 doxycycline=67/69
	@echo
	.venv-run/bin/uncond-nb 10/63 67/69 --effect ratio --ordering score
	@echo
	.venv-run/bin/uncond-nb compare examples/cream.csv --group arm --control control \
		--events responded --total patients --by clinic

test: style  ## Every check, every notebook, and every test that needs no browser
	$(MAKE) -s -j2 test-book types test-library
	$(BIN)/pytest -q -rs -n 2 --dist loadgroup

# One process for each half: starting one for each notebook would double the time.
test-library: .venv/installed
	$(BIN)/nbdev-test nbs/library --n-workers 0

test-book: .venv/installed
	$(BIN)/nbdev-test nbs --n-workers 0 --skip-folder-re '^[_.]|^library$$'

test-site: site  ## The site and JupyterLab, in Chromium: every page, or NBS=...
	$(BIN)/pytest -q -rs -n 2 --dist loadgroup tests/browser

lint: style types  ## Style, types, and whether the export is current

style: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python scripts/check_export.py

types: .venv/installed
	$(BIN)/mypy

export: .venv/installed  ## Write uncond_nb/ from the notebooks
	$(BIN)/nbdev-export

notebooks: export  ## Refresh the stored outputs: all, or those of NBS=...
	$(BIN)/python scripts/refresh.py $(NBS)

lab: .venv/installed  ## Open the book in JupyterLab; ARGS=... go to it
	$(BIN)/jupyter lab --ip=127.0.0.1 --allow-root --ServerApp.root_dir=nbs \
		--LabApp.default_url=/lab/tree/index.ipynb $(ARGS)

site: .venv/installed  ## Build the site in _docs/, with Quarto: all of it, or NBS=...
	$(BIN)/python -m scripts.website $(NBS)

serve: .venv/installed  ## Serve the built site to this computer
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory _docs

bench: .venv/installed  ## Time each job beside its peers: all, or JOBS=...
	-$(BIN)/pip install -q --disable-pip-version-check exact-tests
	$(BIN)/python -m benchmarks $(JOBS)

.venv-run/installed: settings.ini setup.py pyproject.toml
	$(PYTHON) -m venv .venv-run
	.venv-run/bin/pip install -q --disable-pip-version-check -e .
	@touch $@

.venv/installed: settings.ini setup.py pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e ".[dev,dask]"
	@touch $@
