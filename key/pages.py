"""Run the key under the hidden tests, and keep that one run as the source of the key's pages.

It fails unless the key runs cleanly and gets full marks, and each common mistake loses some.

Usage: pages.py [CHAPTER'S NUMBER ...]
"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator

import nbformat
import solutions
from chapters import Chapter, read_chapters
from statements import ROOT

PAGES = ROOT / "_build/key/source"


def faults(chapter: Chapter, trial: solutions.Trial) -> Iterator[str]:
    yield from trial.faults
    for problem in chapter.problems:
        right = trial.right[problem.number]
        mistaken = trial.mistaken[problem.number]
        for count, verdict in enumerate(right, start=1):
            if not verdict.passed:
                yield f"the solution of {problem.number} fails hidden test {count}: {verdict}"
        tests = zip(problem.hidden, right, mistaken, strict=True)
        if all(verdict.passed for verdict in mistaken):
            yield f"the hidden tests of {problem.number} accept the common mistake"
        elif not any(
            solutions.is_the_mistake(test, slip, good, slip) for test, good, slip in tests
        ):
            yield f"the feedback on {problem.number} could not recognise the common mistake"


def write_pages(chapters: list[Chapter]) -> list[str]:
    """Write the pages, and return the key's faults."""
    shutil.rmtree(PAGES, ignore_errors=True)
    PAGES.mkdir(parents=True)
    shutil.copy(ROOT / "key/index.md", PAGES)
    found = []
    for chapter in chapters:
        trial = solutions.try_out(chapter)
        own = [f"key/{chapter.name}.md: {fault}" for fault in faults(chapter, trial)]
        page = solutions.notebook(chapter, trial)
        page.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        nbformat.write(page, PAGES / f"{chapter.name}.ipynb")
        print(f"{chapter.name}: {'faulty' if own else 'full marks'}", flush=True)
        found += own
    return found


if __name__ == "__main__":
    chosen = read_chapters([int(number) for number in sys.argv[1:]])
    sys.exit("\n".join(write_pages(chosen)) or None)
