PYTHON ?= $(shell command -v python || command -v python3 || echo python)

.PHONY: fmus test bench docs manual results

fmus:
	@"$(PYTHON)" tools/install.py sweep
	@"$(PYTHON)" -m fmus

test:
	@"$(PYTHON)" tools/install.py test
	"$(PYTHON)" -m ruff check .
	"$(PYTHON)" -m ruff format --check .
	"$(PYTHON)" -m mypy
	"$(PYTHON)" -c "import sys; from importlinter.cli import lint_imports; sys.exit(lint_imports(no_cache=True))"
	NO_MKDOCS_2_WARNING=1 "$(PYTHON)" -m mkdocs build --strict
	"$(PYTHON)" -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

bench:
	@"$(PYTHON)" tools/install.py sweep bench
	"$(PYTHON)" -m benchmarks $(ARGS)

results:
	@"$(PYTHON)" tools/install.py sweep
	"$(PYTHON)" -m tools.results $(ARGS)

docs:
	"$(PYTHON)" -m fmus.export.modelica
	"$(PYTHON)" -m tools.reference

manual:
	@"$(PYTHON)" tools/install.py test
	NO_MKDOCS_2_WARNING=1 "$(PYTHON)" -m mkdocs build --strict
	@echo "Open build/manual/index.html"
