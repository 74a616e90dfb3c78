"""Sort a folder of submissions, however it was downloaded, into each student's notebooks."""

from __future__ import annotations

import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import archives
import sections
from chapters import Chapter

PLATFORM_NAMES = [
    # Moodle: Ana Smith_48213_assignsubmission_file_05-inversion.ipynb, or a folder of such a name
    re.compile(r"(?P<student>.+_\d+)_assignsubmission_[a-z]+_?(?P<file>.*)"),
    # Blackboard: Homework 2_asmith_attempt_2026-10-05-14-02-33_05-inversion.ipynb
    re.compile(r".+_(?P<student>[^_]+)_attempt_\d{4}(?:-\d\d){5}_?(?P<file>.+)"),
    # Canvas: smith_48213_9912345_05-inversion.ipynb, with LATE after the name if it was
    re.compile(r"(?P<student>\D.*?_\d+)_\d{4,}_(?P<file>.+)"),
]
LATE = re.compile(r"_(?:LATE|late)(?=_\d+$)")
# A platform or a browser numbers a file that it has seen before: helper-1.py, or helper (1).py.
COPY_NUMBER = re.compile(r"(?:-\d+| ?\(\d+\))(?=\.\w+$)")
CLUTTER = {"__MACOSX", "__pycache__", "venv", "Thumbs.db", "desktop.ini"}
ZIPS_IN_ZIPS = 3  # the class's download, a student's zip, and one inside that


@dataclass
class Student:
    name: str
    folder: Path  # a copy of all that they handed in
    work: dict[str, sections.Work] = field(default_factory=dict)  # by the chapter's name
    flags: list[str] = field(default_factory=list)


def _entries(folder: Path) -> list[Path]:
    """What is in a folder, in its names' order. A link might lead to the lecturer's own files."""
    found = [entry for entry in folder.iterdir() if not entry.is_symlink()]
    found = [entry for entry in found if entry.name[0] != "." and entry.name not in CLUTTER]
    return sorted(found, key=_age)


def _age(file: Path) -> list[str | int]:
    """A key that sorts a later upload, or a numbered copy, after the first."""
    pieces = re.split(r"(\d+)", LATE.sub("", file.stem).replace("_LATE_", "_"))
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def files_in(folder: Path) -> Iterator[Path]:
    for entry in _entries(folder):
        if entry.is_dir():
            yield from files_in(entry)
        else:
            yield entry


def _is(file: Path, suffix: str) -> bool:
    return file.suffix.lower() == suffix and file.is_file()


def _from_platform(entry: Path) -> re.Match | None:
    matches = (pattern.fullmatch(entry.name) for pattern in PLATFORM_NAMES)
    return next(filter(None, matches), None)


def _copy(entry: Path, target: Path) -> None:
    """Copy a file, or a folder's files. Only their contents are copied, so all can be written."""
    for file in files_in(entry) if entry.is_dir() else [entry]:
        copy = target / file.relative_to(entry)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def _handed_in(source: Path, scratch: Path) -> list[Path]:
    """The top-level entries, with a zip of the whole class replaced by what it holds."""
    if source.is_file():
        unpacked = scratch / "class"
        unpacked.mkdir()
        if faults := archives.unpack(source, unpacked):
            raise ValueError(" ".join(faults))
        entries = _entries(unpacked)
        if len(entries) == 1 and entries[0].is_dir():
            inside = _entries(entries[0])
            if entries[0].name == source.stem or any(map(_from_platform, inside)):
                return inside  # the class's folder itself was zipped
        return entries
    entries = []
    for place, entry in enumerate(_entries(source)):
        inside = []
        if _is(entry, ".zip") and not _from_platform(entry):
            unpacked = scratch / f"class-{place}"
            unpacked.mkdir()
            if not archives.unpack(entry, unpacked):
                inside = _entries(unpacked)
        is_class = inside and all(map(_from_platform, inside))
        entries += inside if is_class else [entry]
    return entries


def _owner(entry: Path, chapters: list[Chapter]) -> tuple[str, str]:
    """The student's name, and the entry's own name without what a platform put before it."""
    if found := _from_platform(entry):
        return LATE.sub("", found["student"]), found["file"]
    if entry.is_dir():
        return entry.name, ""
    name = entry.stem
    for chapter in chapters:  # as in smith_05-inversion.ipynb
        name = re.sub(rf"[-_ ]*{chapter.name}(?:-\d+| ?\(\d+\))?[-_ ]*", "", name)
    return name or entry.stem, entry.name


def _is_used(entry: Path, code: str) -> bool:
    """Whether a notebook's text imports this file or folder, or names it as a path."""
    if any(_is(file, ".ipynb") for file in (files_in(entry) if entry.is_dir() else [entry])):
        return False
    imported = rf"(?:import|from) {re.escape(entry.stem)}\b"
    named = re.escape(entry.name) + ("/" if entry.is_dir() else "")
    return bool(re.search(f"{imported}|{named}", code))


def _unpack_zips(student: Student) -> None:
    done = set()
    for _ in range(ZIPS_IN_ZIPS - 1):
        for file in list(files_in(student.folder)):
            if _is(file, ".zip") and file not in done:
                done.add(file)
                student.flags += archives.unpack(file, file.with_name(f"{file.stem} unzipped"))


def _choose_notebooks(student: Student, chapters: list[Chapter]) -> None:
    """Find each chapter's notebook by its cells, since files get renamed."""
    versions = {}
    files = list(files_in(student.folder))
    for file in files:
        if ".ipynb" not in file.name.lower() or file.suffix.lower() in (".zip", ".pdf", ".html"):
            continue
        try:
            work = sections.read(file, chapters)
        except ValueError as error:
            student.flags.append(f"The file {file.name} {error}.")
        else:
            versions.setdefault(work.chapter.name, []).append(work)
    for chapter, found in versions.items():
        attempts = [work for work in found if work.is_attempted] or found
        student.work[chapter] = attempts[-1]
        for other in attempts[:-1]:
            chosen = attempts[-1].file.relative_to(student.folder)
            left = other.file.relative_to(student.folder)
            student.flags.append(f"Two versions were handed in: marked {chosen}, and not {left}.")
    if not versions and not student.flags:
        names = ", ".join(file.name for file in files[:5]) or "an empty folder"
        student.flags.append(f"No notebook was handed in, only {names}.")


def collect(source: Path, chapters: list[Chapter], scratch: Path) -> list[Student]:
    """Copy each student's files from a folder or a zip into `scratch`, and read their notebooks."""
    entries = _handed_in(source, scratch)
    loose = [entry for entry in entries if _is(entry, ".ipynb") and not _from_platform(entry)]
    texts = {file: file.read_text(encoding="utf-8", errors="replace") for file in loose}
    helpers = [entry for entry in entries if not _from_platform(entry)]
    helpers = [entry for entry in helpers if _is_used(entry, "\n".join(texts.values()))]
    students = {}
    for entry in entries:
        if entry in helpers or _is(entry, ".whl"):
            continue
        name, file = _owner(entry, chapters)
        name = unicodedata.normalize("NFC", os.fsencode(name).decode(errors="replace"))
        student = students.setdefault(name, Student(name=name, folder=scratch / str(len(students))))
        student.folder.mkdir(exist_ok=True)
        if entry.is_dir():
            _copy(entry, student.folder)
        elif entry.suffix.lower() in (".ipynb", ".zip") or not file.strip("."):
            _copy(entry, student.folder / entry.name)  # whole, so that two uploads stay apart
        else:
            _copy(entry, student.folder / file)
            _copy(entry, student.folder / (COPY_NUMBER.sub("", file) or file))
        if entry in texts:
            for helper in helpers:
                _copy(helper, student.folder / helper.name)
    for student in students.values():
        _unpack_zips(student)
        _choose_notebooks(student, chapters)
    return list(students.values())
