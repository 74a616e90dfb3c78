"""Bring marks.csv up to date, and keep all that the lecturer has put in it.

The marker remembers what it last wrote in each cell. A cell that now holds anything else is the
lecturer's, and stays. Clearing a cell hands it back to the marker.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

from chapters import Problem
from spreadsheet import Sheet, as_text, number

STUDENT = "student"
TOTAL = "total"
FLAGS = "flags"  # from the marker to the lecturer
NOTES = "notes"  # the lecturer's own
COMMENT = "comment"  # from the lecturer to the student
ID = "id"  # finds a row again after a spreadsheet has spoilt the name, or the lecturer changed it
OUT_OF = "out of"


@dataclass(frozen=True)
class Entry:
    """What the marker has for one student."""

    name: str
    tests: dict[str, int | None]  # by problem's number, and None where the lecturer must decide
    flags: list[str]


def tests_column(problem: Problem) -> str:
    return f"{problem.number} tests"


def written_column(problem: Problem) -> str:
    return f"{problem.number} written"


def identifier(name: str) -> str:
    return "id-" + hashlib.sha256(name.encode()).hexdigest()[:8]


def _maxima(problems: list[Problem]) -> dict[str, int]:
    maxima = {}
    for problem in problems:
        maxima[tests_column(problem)] = problem.test_marks
        maxima[written_column(problem)] = problem.written_marks
    return maxima


def _add_columns(sheet: Sheet, marks: list[str]) -> None:
    for column in (STUDENT, TOTAL, FLAGS, COMMENT, NOTES, ID):
        if column not in sheet.columns:
            sheet.columns.append(column)
    for column in marks:
        if column not in sheet.columns:
            sheet.columns.insert(sheet.columns.index(TOTAL), column)


def _rows_of(sheet: Sheet, name: str) -> list[dict[str, str]]:
    rows = [row for row in sheet.rows if row.get(ID) == identifier(name)]
    unclaimed = [row for row in sheet.rows if not row.get(ID, "").startswith("id-")]
    spellings = (name, as_text(name))
    return rows or [row for row in unclaimed if row.get(STUDENT, "").strip() in spellings]


def _is_spoilt(shown: str, name: str) -> bool:
    """Whether a spreadsheet, and not the lecturer, may have made `shown` out of the name."""
    if as_text(name) != name:
        return not shown[:1].isalpha()
    if not shown or shown == name.encode().decode("cp1252", errors="replace"):
        return True
    # An old encoding turns a letter that it lacks into "?" or into another letter.
    pairs = zip(shown, name, strict=False)
    return len(shown) == len(name) and all(new == old for new, old in pairs if old.isascii())


def _is_same(first: str, second: str) -> bool:
    if number(first) is None:
        return first.strip() == second.strip()
    return number(first) == number(second)


def _put(row: dict[str, str], column: str, value: str, last: dict[str, str]) -> bool:
    """Write the marker's value unless the cell is the lecturer's, and say whether it is."""
    held = row.get(column, "")
    is_ours = not held.strip() or _is_same(held, last.get(column, ""))
    last[column] = value
    if is_ours:
        row[column] = value
    return not is_ours and not _is_same(held, value)


def _put_flags(row: dict[str, str], flags: list[str], last: dict[str, str]) -> None:
    """Replace the flags. If the lecturer wrote among them, that goes to the notes."""
    held = row.get(FLAGS, "").strip()
    if held and not _is_spoilt(held, last.get(FLAGS, "")):
        added = held.replace(last.get(FLAGS, ""), "").strip()
        if added not in last.get(FLAGS, ""):
            row[NOTES] = f"{row.get(NOTES, '')} {as_text(added)}".strip()
    row[FLAGS] = as_text(" ".join(flags))
    last[FLAGS] = row[FLAGS]


def _put_total(
    sheet: Sheet, row: dict[str, str], maxima: dict[str, int], last: dict[str, str]
) -> list[str]:
    flags = []
    marks = {column: row[column] for column in maxima if row.get(column, "").strip()}
    values = {column: number(text) for column, text in marks.items()}
    for column, value in values.items():
        if value is None:
            flags.append(f"There is no total, as {column} holds {marks[column]}, not a number.")
        elif not 0 <= value <= maxima[column]:
            flags.append(f"The mark for {column} is not between 0 and {maxima[column]}.")
    total = "" if None in values.values() or not values else sheet.shown(sum(values.values()))
    if _put(row, TOTAL, total, last):
        flags.append(f"Your total stands, though the parts add up to {total or 'nothing'}.")
    return flags


def update(
    sheet: Sheet, problems: list[Problem], entries: list[Entry], memory: dict[str, dict[str, str]]
) -> dict[str, dict[str, str]]:
    """Update the sheet, and the memory of what the marker wrote. Returns each student's row."""
    maxima = _maxima(problems)
    _add_columns(sheet, list(maxima))
    heads = [row for row in sheet.rows if row.get(STUDENT) == OUT_OF and not row.get(ID)]
    if not heads:
        heads = [{STUDENT: OUT_OF}]
        sheet.rows.insert(0, heads[0])
    for column, most in (maxima | {TOTAL: sum(maxima.values())}).items():
        _put(heads[0], column, str(most), memory.setdefault("", {}))
    heads[0][ID] = "id-none"  # for now, so that no student of that name takes the row
    found = {}
    for entry in entries:
        rows = _rows_of(sheet, entry.name)
        if not rows:
            rows = [{}]
            sheet.rows.append(rows[0])
        row = rows[0]
        last = memory.setdefault(entry.name, {})
        flags = list(entry.flags)
        if len(rows) > 1:
            flags.append("This student has another row below, which is not counted.")
        row[ID] = identifier(entry.name)
        if _is_spoilt(row.get(STUDENT, "").strip(), entry.name):
            row[STUDENT] = as_text(entry.name)
        to_enter = []
        for problem in problems:
            marks = entry.tests.get(problem.number)
            column = tests_column(problem)
            is_corrected = _put(row, column, "" if marks is None else str(marks), last)
            if is_corrected and marks is not None:
                flags.append(f"Your mark for {column} stands, though the tests give {marks}.")
            if problem.number in entry.tests:
                columns = (column, written_column(problem))
                to_enter += [name for name in columns if not row.get(name, "").strip()]
        flags += _put_total(sheet, row, maxima, last)
        if to_enter:
            flags.append(f"Still to enter: {', '.join(to_enter)}.")
        _put_flags(row, flags, last)
        found[entry.name] = row
    heads[0][ID] = ""
    return found
