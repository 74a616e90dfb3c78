"""Run a student's notebook under the hidden tests, and find why any marks were lost."""

from __future__ import annotations

import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import homework
import runner
import sections
from chapters import Chapter, Problem
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from runner import CRASH, TIMEOUT, Failure, KernelLost, Runner, Verdict
from sections import Work

MOST_RESTARTS = 3  # each leaves out one more cell that stopped the kernel
# These can stop a right answer, so the mark is left to the lecturer.
OBSTACLES = {
    "ModuleNotFoundError": "needs a package or a helper file that is not here",
    "ImportError": "imports a name that the packages here do not have",
    "FileNotFoundError": "opens a file that was not handed in",
    "StdinNotImplementedError": "waits for someone to type",
    "MemoryError": "ran out of memory",
    "URLError": "needs the network",
    TIMEOUT: "ran past the time limit",
    CRASH: "stopped Python itself",
}


@dataclass
class Result:
    """What became of one problem. It can be stored as JSON."""

    verdicts: list[Verdict]
    failures: list[Failure] = field(default_factory=list)  # of the student's own cells
    made_the_mistake: bool = False

    @classmethod
    def from_json(cls, stored: dict) -> Result:
        return cls(
            verdicts=[Verdict(**verdict) for verdict in stored["verdicts"]],
            failures=[Failure(**failure) for failure in stored["failures"]],
            made_the_mistake=stored["made_the_mistake"],
        )

    @property
    def causes(self) -> list[Failure]:
        """The errors that may have cost marks: none, if every test passed."""
        if all(verdict.passed for verdict in self.verdicts):
            return []
        raised = [verdict for verdict in self.verdicts if verdict.outcome == "error"]
        in_tests = [Failure(error=verdict.error, message=verdict.message) for verdict in raised]
        return list(dict.fromkeys([*self.failures, *in_tests]))

    @property
    def obstacle(self) -> Failure | None:
        return next((cause for cause in self.causes if cause.error in OBSTACLES), None)

    def marks(self, problem: Problem) -> int:
        tests = zip(problem.hidden, self.verdicts, strict=True)
        return sum(test.marks for test, verdict in tests if verdict.passed)


@dataclass
class _Run:
    """One pass through a notebook. `fatal` holds the cells and tests that ended earlier passes."""

    work: Work
    kernel: Runner
    fatal: dict[object, Failure]
    verdicts: dict[tuple[str, int], Verdict] = field(default_factory=dict)
    failures: list[tuple[Problem | None, Failure]] = field(default_factory=list)
    cells: list[NotebookNode] = field(default_factory=list)
    untested: set[str] = field(default_factory=set)  # problems with code run since their tests
    doing: object = None

    def examine(self, problem: Problem, only_undefined: bool = False) -> None:
        self.untested.discard(problem.number)
        for count, test in enumerate(problem.hidden):
            self.doing = (problem.number, count)
            earlier = self.verdicts.get(self.doing)
            if earlier and (earlier.passed or earlier.error == TIMEOUT):
                continue
            if earlier and only_undefined and earlier.outcome != "undefined":
                continue
            if self.doing in self.fatal:
                verdict = Verdict(outcome="error", error=self.fatal[self.doing].error)
            else:
                verdict = self.kernel.examine(test, self.work.chapter.imports)
            self.verdicts[self.doing] = verdict

    def run_cell(self, place: int, placed: sections.Placed) -> None:
        cell = new_code_cell(sections.runnable(placed.cell))
        self.cells.append(cell)
        if not cell.source:
            return
        self.doing = place
        failure = self.fatal.get(place) or self.kernel.run(cell)
        # A failed visible check is no cause: the hidden tests say more.
        if failure and placed.own and not (placed.is_check and failure.error == "AssertionError"):
            self.failures.append((placed.problem, failure))
        if placed.own and placed.problem:
            self.untested.add(placed.problem.number)

    def run_all(self) -> None:
        """Test each problem at its check, and again if more of its code follows.

        The next problem may reuse its names, so at the very end only undefined ones are retried.
        """
        chapter = self.work.chapter
        if failure := self.kernel.run(new_code_cell(chapter.imports)):
            self.failures.append((None, failure))
        current = None
        for place, placed in enumerate(self.work.cells):
            if current and placed.problem is not current and current.number in self.untested:
                self.examine(current)
            current = placed.problem
            if placed.cell.is_code:
                self.run_cell(place, placed)
            else:
                self.cells.append(new_markdown_cell(placed.cell.source))
            if placed.is_check:
                self.examine(current)
        for problem in chapter.problems:
            self.examine(problem, only_undefined=problem.number not in self.untested)

    def result(self, problem: Problem) -> Result:
        verdicts = [self.verdicts[problem.number, count] for count in range(len(problem.hidden))]
        own = [failure for where, failure in self.failures if where is problem or not where]
        others = [failure for _, failure in self.failures if failure not in own]
        # Another problem's cell counts if this one's code then lacked a name, or has no section.
        lacks_name = "NameError" in [found.error for found in [*own, *verdicts]]
        if lacks_name or not self.work.has_section(problem):
            own += others
        return Result(verdicts=verdicts, failures=own)


def _workplace(work: Work, handed_in: Path, temporary: Path) -> Path:
    """Copy the student's files, and return the notebook's folder in the copy."""
    copy = temporary / "work"
    shutil.copytree(handed_in, copy)
    folder = copy / work.file.parent.relative_to(handed_in)
    for file in handed_in.iterdir():  # a helper that was uploaded beside the zip
        if file.is_file() and not (folder / file.name).exists():
            shutil.copy(file, folder)
    return folder


def grade(work: Work, handed_in: Path) -> tuple[dict[str, Result], NotebookNode]:
    """Each problem's result by its number, and the notebook as it ran, with no hidden test."""
    chapter: Chapter = work.chapter
    fatal = {}
    while len(fatal) <= MOST_RESTARTS:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
            folder = _workplace(work, handed_in, Path(temporary))
            with runner.started(folder) as kernel:
                run = _Run(work=work, kernel=kernel, fatal=fatal)
                try:
                    run.run_all()
                except KernelLost as lost:
                    if run.doing in fatal:
                        break
                    fatal[run.doing] = lost.failure
                    continue
        results = {problem.number: run.result(problem) for problem in chapter.problems}
        return results, new_notebook(cells=run.cells, metadata=homework.KERNEL)
    return given_up(chapter, fatal[next(reversed(fatal))]), new_notebook(cells=run.cells)


def given_up(chapter: Chapter, failure: Failure) -> dict[str, Result]:
    verdict = Verdict(outcome="error", error=failure.error, message=failure.message)
    return {
        problem.number: Result(verdicts=[verdict] * len(problem.hidden))
        for problem in chapter.problems
    }


def flag(problem: Problem, work: Work, result: Result) -> str:
    """What the lecturer should know of a problem's tests, beyond answers that are simply wrong."""

    def quoted(failure: Failure) -> str:
        message = " ".join(failure.message.split())[:120]
        return f"{failure.error}: {message}" if message else failure.error

    start = f"Problem {problem.number}"
    if obstacle := result.obstacle:
        return (
            f"{start} needs marking by hand, as it {OBSTACLES[obstacle.error]} "
            f"({quoted(obstacle)}). The tests gave {result.marks(problem)}."
        )
    if result.causes:
        in_tests = [cause for cause in result.causes if cause not in result.failures]
        found = [f"{start} raised {quoted(cause)}." for cause in result.failures[:1]]
        found += [f"{start}, when tested, raised {quoted(cause)}." for cause in in_tests[:1]]
        return " ".join(found)
    missing = dict.fromkeys(name for verdict in result.verdicts for name in verdict.missing)
    if not missing:
        if work.has_section(problem) or result.marks(problem) == problem.test_marks:
            return ""
        return f"{start} has no heading, so it was tested last, when its names may have changed."
    if not any(placed.cell.is_code for placed in work.answer(problem)):
        return f"{start} has no code."
    return f"{start} does not define {', '.join(missing)}."
