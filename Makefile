# Each target makes what it needs in .venv, at the versions in requirements.lock.
PYTHON ?= python3
BIN := .venv/bin
BOOK_TOOLS := .venv/book.stamp .venv/gates.stamp
BUILT := _build/book.stamp
COURSE := _build/course.stamp
DOWNLOADS := _build/html/_sources/book
LATEX_PACKAGES := latexmk texlive-xetex texlive-latex-extra texlive-fonts-recommended \
	fonts-freefont-otf fonts-dejavu-core

# Notebooks run on this environment's kernel, whatever other kernels are installed.
export JUPYTER_PREFER_ENV_PATH := 1
# Tests and notebooks run side by side, a core each. Benchmarks keep their own threads.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock

.PHONY: book pdf report course marks key test lab bench peers lint tools clean latex latex-packages

# The site, at _build/html/index.html. Every notebook runs. To publish it, give its addresses:
#   make book QRBF_SITE=https://... QRBF_REPOSITORY=https://github.com/...
book: $(BOOK_TOOLS)
	rm -f $(BUILT)
	$(BIN)/jupyter-book build . --all -W -n --keep-going
	touch $(BUILT)

$(BUILT): _config.yml _toc.yml CITATION.cff $(shell find book qrbf -type f ! -name '*.pyc')
	$(MAKE) book

# The book for print, from the site's run of the notebooks.
pdf: latex $(BUILT)
	rm -rf _build/latex _build/qrbf.pdf
	$(BIN)/jupyter-book build . --builder latex -q -W -n --keep-going
	$(BIN)/python .ci/typeset.py _build/latex/qrbf.tex
	cp _build/latex/qrbf.pdf _build/qrbf.pdf
	@echo "The book is at _build/qrbf.pdf"

# The replication report alone, at _build/report.pdf.
report: latex $(BUILT)
	rm -f _build/report.pdf
	$(BIN)/python .ci/report.py
	test -s _build/report.pdf

latex:
	@{ command -v latexmk && command -v xelatex \
		&& kpsewhich braket.sty && kpsewhich pzdr.tfm \
		&& fc-list | grep FreeSerif.otf && fc-list | grep DejaVuSansMono.ttf; } > /dev/null 2>&1 || { \
		echo "The PDF needs XeLaTeX, latexmk and the FreeFont and DejaVu fonts. On Debian or Ubuntu:"; \
		echo "    sudo apt-get install --no-install-recommends $(LATEX_PACKAGES)"; exit 1; }

latex-packages:
	@echo $(LATEX_PACKAGES)

# The problems as homework, at _build/course. QRBF_SITE lets a notebook fetch the wheel.
course: $(BOOK_TOOLS) .venv/course.stamp
	rm -f $(COURSE)
	$(BIN)/python key/course.py
	touch $(COURSE)

$(COURSE): .venv/course.stamp $(wildcard key/*.md key/*.py book/[0-9]*.md)
	$(MAKE) course

marks: $(COURSE)
	@test -n "$(SUBMISSIONS)" || { echo "Name the folder: make marks SUBMISSIONS=..."; exit 1; }
	$(ONE_THREAD) $(BIN)/python key/mark.py "$(SUBMISSIONS)"

# The worked solutions, outside the site. They run once, as a submission that must get full marks.
key: $(COURSE)
	$(ONE_THREAD) $(BIN)/python key/pages.py
	$(BIN)/sphinx-build -E -W -n --keep-going -c key _build/key/source _build/key/html -d _build/key/doctrees
	@echo "The key is at _build/key/html/index.html"

test: .venv/test.stamp .venv/gates.stamp
	$(ONE_THREAD) $(BIN)/pytest -n logical --maxprocesses 4 --dist loadfile

# The book's plain notebooks, to work in. Delete one from notebooks/ to get a fresh copy.
lab: $(BOOK_TOOLS) .venv/lab.stamp
	@test -e $(BUILT) || { echo "The notebooks come from the book, so it is built first."; $(MAKE) book; }
	@mkdir -p notebooks
	@set -e; new=; for download in $(DOWNLOADS)/*.ipynb; do copy=notebooks/$${download##*/}; \
		if [ ! -e $$copy ]; then cp $$download $$copy; new="$$new $$copy"; fi; done; \
		if [ -n "$$new" ]; then $(BIN)/jupyter-trust $$new; fi
	$(BIN)/jupyter-lab notebooks $(LAB_FLAGS)

bench: .venv/peers.stamp
	set -e; for script in $(filter-out benchmarks/_%,$(sort $(wildcard benchmarks/*.py))); do \
		echo "== $$script"; $(BIN)/python $$script; done

# Our gate counts against Qualtran's, and our OpenQASM read by PennyLane and Cirq.
peers: .venv/test.stamp .venv/gates.stamp
	bash benchmarks/peers/run.sh

lint: $(BOOK_TOOLS) .venv/checks.stamp
	$(BIN)/ruff check . .ci
	$(BIN)/ruff format --check . .ci
	$(BIN)/python .ci/lint_cells.py book/*.md key/*.md
	$(BIN)/mypy

# Leaves notebooks/, which holds the reader's own work.
clean:
	rm -rf _build build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("qrbf needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# All that CI needs, in one go.
CI_EXTRAS := book course gates lab test checks
comma := ,
tools: | $(BIN)/pip
	$(PIP) -e '.[$(subst $() ,$(comma),$(CI_EXTRAS))]'
	touch $(CI_EXTRAS:%=.venv/%.stamp)

# One stamp for each extra of pyproject.toml.
.venv/%.stamp: pyproject.toml requirements.lock | $(BIN)/pip
	$(PIP) -e '.[$*]'
	touch $@
