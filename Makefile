# Each target makes its own virtual environment, .venv-NAME, and again when pyproject.toml changes.
# ARGS goes to pytest or to the benchmark: make test ARGS='tests/cli -k demo'

PYTHON ?= python3
ARGS =
WORKERS = auto
EXAMPLES = 5000

EXABGP_5 = 'exabgp==5.0.*'
EXABGP_4 = 'exabgp==4.2.*'

PACKAGES_demo = --editable . $(EXABGP_5)
PACKAGES_test = --editable '.[dev]' $(EXABGP_5)
PACKAGES_test4 = --editable '.[dev]' $(EXABGP_4)
PACKAGES_fuzz = $(PACKAGES_test)
PACKAGES_bench = $(PACKAGES_demo)
PACKAGES_dist = build

PYTEST = -m pytest --numprocesses $(WORKERS) --dist worksteal $(ARGS)
# pytest exits with 5 when it has no test to run, which is no fault if ARGS narrowed the choice.
UNLESS_NONE_CHOSEN = $(if $(ARGS),|| [ $$? = 5 ])

.PHONY: demo test lint test-5.0 test-4.2 fuzz bench dist clean
.NOTPARALLEL:

demo: .venv-demo/ready
	@.venv-demo/bin/exabgp-orf demo

test: lint test-5.0 test-4.2

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

test-5.0: .venv-test/ready
	.venv-test/bin/python $(PYTEST)

test-4.2: .venv-test4/ready
	.venv-test4/bin/python $(PYTEST) -m exabgp $(UNLESS_NONE_CHOSEN)

fuzz: .venv-fuzz/ready
	EXABGP_ORF_FUZZ=$(EXAMPLES) .venv-fuzz/bin/python $(PYTEST) -m fuzz

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks $(ARGS)
	.venv-bench/bin/python -m benchmarks.prefix_list
	.venv-bench/bin/python -m benchmarks.pipe

dist: .venv-dist/ready
	rm -rf dist
	.venv-dist/bin/python -m build

clean:
	rm -rf .venv-*/ .*_cache/ .hypothesis/ dist/

# The mark comes last, so an install that was cut short starts again from nothing.
.venv-%/ready: pyproject.toml Makefile
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check $(PACKAGES_$*)
	@touch $@
