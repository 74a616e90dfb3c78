"""Mark a folder or a zip of submissions, and write the results to FOLDER-marked.

Each student has a notebook, a folder or a zip, named for them or as a learning platform names it.
Marking runs the students' code with your own permissions.
"""

from __future__ import annotations

import argparse
import dataclasses
import functools
import hashlib
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import feedback
import gradebook
import grading
import nbformat
import runner
import solutions
import spreadsheet
import submissions
import written
from chapters import Chapter, read_chapters
from grading import Result
from sections import Work
from submissions import Student

TABLE = "marks.csv"
WRITTEN = "written.ipynb"
RECORDS = "records"  # what the marker last wrote and found, and the notebooks as they ran
LONGEST_FILE_NAME = 60  # letters, of up to four bytes each
DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file's name on Windows


def file_name(name: str, students: list[Student]) -> str:
    """A student's name as a file's, which is no other student's on any system."""
    safe = re.sub(r"[^\w .()'@-]", "_", name).strip(" .-")[:LONGEST_FILE_NAME]
    namesakes = [student for student in students if student.name.casefold() == name.casefold()]
    if safe == name and len(namesakes) == 1 and not DEVICES.fullmatch(name):
        return name
    return f"{safe}-{gradebook.identifier(name)}"


def _save(file: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}")
    draft.write_bytes(content)
    try:
        draft.replace(file)
    except PermissionError:
        draft.unlink()
        raise ValueError(f"{file} cannot be replaced. Close it, and mark again.") from None


def _stored(file: Path) -> dict:
    return json.loads(file.read_bytes()) if file.exists() else {}


def _fingerprint(student: Student, work: Work) -> str:
    """Changes with the notebook, the student's other files, the tests or the marker."""
    files = [file for file in submissions.files_in(student.folder) if file.suffix != ".ipynb"]
    files += [work.file, *sorted(Path(__file__).parent.glob("*.py"))]
    digest = hashlib.sha256()
    for file in files:
        digest.update(ascii(file.name).encode() + file.read_bytes())
    for problem in work.chapter.problems:
        digest.update(repr([problem.number, problem.hidden, problem.mistake]).encode())
    return digest.hexdigest()


class Marker:
    """Runs only the notebooks that have changed, or that something kept from being marked."""

    def __init__(self, records: Path) -> None:
        self._records = records
        self._trials = {}

    def _find_mistakes(self, chapter: Chapter, results: dict[str, Result]) -> None:
        for problem in chapter.problems:
            result = results[problem.number]
            if all(verdict.outcome != "wrong" for verdict in result.verdicts):
                continue
            if chapter.name not in self._trials:
                self._trials[chapter.name] = solutions.try_out(chapter)
            trial = self._trials[chapter.name]
            right = trial.right[problem.number]
            mistaken = trial.mistaken[problem.number]
            matches = map(
                solutions.is_the_mistake, problem.hidden, result.verdicts, right, mistaken
            )
            result.made_the_mistake = any(matches)

    def results(self, student: Student, work: Work, folder_name: str) -> dict[str, Result]:
        record = self._records / "students" / folder_name / f"{work.chapter.name}.json"
        fingerprint = _fingerprint(student, work)
        stored = _stored(record)
        if stored.get("fingerprint") == fingerprint:
            results = {key: Result.from_json(value) for key, value in stored["results"].items()}
            if not any(result.obstacle for result in results.values()):
                return results
        try:
            results, notebook = grading.grade(work, student.folder)
        except RuntimeError as error:  # the kernel would not start
            failure = runner.Failure(error=runner.CRASH, message=str(error))
            return grading.given_up(work.chapter, failure)
        self._find_mistakes(work.chapter, results)
        as_json = {key: dataclasses.asdict(result) for key, result in results.items()}
        _save(record.with_suffix(".ipynb"), nbformat.writes(notebook).encode(errors="replace"))
        _save(record, json.dumps({"fingerprint": fingerprint, "results": as_json}).encode())
        return results


def _entry(
    student: Student, chapters: list[Chapter], results: dict[str, Result]
) -> gradebook.Entry:
    tests = {}
    flags = list(student.flags)
    for chapter in chapters:
        work = student.work.get(chapter.name)
        if not work:
            flags.append(f"There is no notebook for chapter {chapter.number}.")
            continue
        for problem in chapter.problems:
            result = results[problem.number]
            tests[problem.number] = None if result.obstacle else result.marks(problem)
            flags.append(grading.flag(problem, work, result))
    return gradebook.Entry(name=student.name, tests=tests, flags=list(filter(None, flags)))


def _read_table(out: Path) -> spreadsheet.Sheet:
    if (out / TABLE).exists():
        return spreadsheet.read(out / TABLE, gradebook.STUDENT)
    return spreadsheet.Sheet()


def _chapters_set(
    chapters: list[Chapter], students: list[Student], sheet: spreadsheet.Sheet
) -> list[Chapter]:
    """Those that anyone handed in, and those whose marks are already in the table."""
    handed_in = {name for student in students for name in student.work}
    return [
        chapter
        for chapter in chapters
        if chapter.name in handed_in or gradebook.tests_column(chapter.problems[0]) in sheet.columns
    ]


def _write(
    out: Path,
    chapters: list[Chapter],
    students: list[Student],
    results: dict[str, dict[str, Result]],
) -> None:
    sheet = _read_table(out)
    chapters = _chapters_set(chapters, students, sheet)
    problems = [problem for chapter in chapters for problem in chapter.problems]
    memory_file = out / RECORDS / "last-written.json"
    memory = {TABLE: {}, WRITTEN: {}} | _stored(memory_file)
    entries = [_entry(student, chapters, results[student.name]) for student in students]
    rows = gradebook.update(sheet, problems, entries, memory[TABLE])
    notebook = written.update(written.read(out / WRITTEN), chapters, students, memory[WRITTEN])

    for name in (TABLE, WRITTEN):
        if (out / name).exists():
            (out / RECORDS).mkdir(exist_ok=True)
            shutil.copyfile(out / name, out / RECORDS / f"previous-{name}")
    _save(out / TABLE, spreadsheet.encoded(sheet))
    _save(memory_file, json.dumps(memory).encode())
    _save(out / WRITTEN, nbformat.writes(notebook).encode())

    for student in students:
        row = rows[student.name]
        comment = functools.partial(written.comment, notebook, student.name)
        page = feedback.page(
            name=student.name,
            chapters=chapters,
            work=student.work,
            results=results[student.name],
            row=row,
            comments={problem.number: comment(problem) for problem in problems},
        )
        _save(out / "feedback" / f"{file_name(student.name, students)}.html", page.encode())
        line = f"{student.name}: {row[gradebook.TOTAL] or 'no total'}. {row[gradebook.FLAGS]}"
        print("".join(filter(str.isprintable, line)))


def _warn_of_a_later_copy(out: Path) -> None:
    for suffix in (".xlsx", ".ods", ".numbers"):
        copy = (out / TABLE).with_suffix(suffix)
        if copy.exists() and (out / TABLE).exists():
            print(f"Only {TABLE} is read. If your marks are in {copy.name}, save it as CSV too.")


def mark(source: Path, out: Path, chapters: list[Chapter]) -> None:
    """Write marks.csv, written.ipynb and the feedback pages."""
    _read_table(out)  # to refuse these now, and not after the class has been run
    written.read(out / WRITTEN)
    with tempfile.TemporaryDirectory() as scratch:
        students = submissions.collect(source, chapters, Path(scratch))
        if not any(student.work for student in students):
            causes = [flag for student in students for flag in student.flags]
            refusal = f"There are none of the course's notebooks in {source}."
            raise ValueError("\n".join([refusal, *causes]))
        marker = Marker(out / RECORDS)
        results = {}
        for count, student in enumerate(students, start=1):
            print(f"Marking {count} of {len(students)}", end="\r", flush=True)
            results[student.name] = {}
            for work in student.work.values():
                folder_name = file_name(student.name, students)
                results[student.name] |= marker.results(student, work, folder_name)
        print()
        _write(out, chapters, students, results)
    _warn_of_a_later_copy(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda text: Path(text).expanduser().resolve())
    source = parser.parse_args().folder
    is_zip = source.is_file() and source.suffix.lower() == ".zip"
    if not (source.is_dir() or is_zip):
        sys.exit(f"{source} is not a folder or a zip.")
    out = source.with_name(f"{source.stem if is_zip else source.name}-marked")
    sys.stdout.reconfigure(errors="replace")  # for a name that the terminal cannot show
    try:
        mark(source, out, read_chapters())
    except ValueError as error:
        sys.exit(str(error))
    print(f"See {TABLE}, {WRITTEN} and the folder feedback, in {out}.")


if __name__ == "__main__":
    main()
