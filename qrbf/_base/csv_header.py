"""Find the header of a text file, and from it where each column lies in a row.

There is one rule. The header is the first line that names all the columns asked for, and that has
a row of numbers under it before any other such line. If it can be split into names in several
ways, the one that matches the most rows is right.
"""

from __future__ import annotations

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qrbf._base import limits
from qrbf._base.messages import warn

#: The start of a line that is commented out. A spreadsheet's errors, such as #N/A, are cells.
COMMENT = r" *(?:#(?!N/A|[A-Z/0]+[!?])|[%!/]|;+(?!.*;))"

# A space stands for any run of spaces and tabs. It is last, since a cell may hold spaces.
_SEPARATORS = ",;\t| "
# What may stand before the first name: a comment mark, and then a label such as "Columns:".
_MARK = r"(?:[#%!/*$>@]+|;+(?!.*;))"
_LEAD_IN = re.compile(rf"\s*(?:{_MARK}[\s,;|]*)?(?:[\w ]+[:=]\s*)?")
# Between spaces, a unit in brackets or a lone sign may be part of the name before it.
_NO_NAME = re.compile(r"[(\[].*[)\]]|\W+")
_LIKE_A_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([ed][-+]?\d+)?", re.IGNORECASE)
_ROWS_TO_MATCH = 20
_LINES_IN_A_QUOTED_NAME = 10


class Header(NamedTuple):
    """The columns' names, and how to read the rows under them."""

    names: list[str]
    #: The header's first and last lines in the file, counted from 1.
    line: int
    last_line: int
    separator: str
    #: Fields in a row. It exceeds the names if every row ends in a spare separator.
    width: int = 0
    #: False if every row starts like a comment, as those of samples called #1, #2, ... do.
    has_comments: bool = True

    def places(self, wanted: list[str]) -> list[int]:
        """Return the place in a row of each of these columns."""
        return [self.names.index(key(name)) for name in wanted]


def key(name: str) -> str:
    """Return a name without what people vary: its case, and the marks between its words."""
    return re.sub(r"[\s_#]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def split(line: str, separator: str, more: Iterable[str] = (), strict: bool = False) -> list[str]:
    """Return the fields of a line. One in quotation marks may run on into ``more`` lines."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        return line.split() if separator == " " else line.rstrip("\n").split(separator)
    lines = itertools.chain([line], more)
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        if strict:
            raise
        return []


def find(head: list[str], wanted: list[str], gaps: set[str]) -> Header:
    """Return the header among a file's first lines. A cell that is in ``gaps`` is empty."""
    candidates = list(_candidates(head, {key(name) for name in wanted}))
    if not candidates:
        raise ValueError(_no_header(head, wanted))

    ends = [readings[0].line - 1 for readings in candidates[1:]] + [len(head)]
    passed_over = []
    for readings, end in zip(candidates, ends, strict=True):
        below = head[readings[0].last_line : end]
        header, rows = _best_reading(readings, below, wanted, gaps)
        if rows:
            break
        passed_over.append(header)

    for name in wanted:
        if header.names.count(key(name)) > 1:
            raise ValueError(
                f"the header, on line {header.line}, has two columns named {name!r}. Rename one."
            )
    if passed_over and rows:
        _warn_of_a_rival(head, header, passed_over[-1], wanted)
    return _with_width(header, rows)


def _candidates(head: list[str], wanted: set[str]) -> Iterator[list[Header]]:
    """Yield the readings of each line that names all the columns."""
    last_line = 0
    for index in range(len(head)):
        if index < last_line:
            continue
        readings = [*_as_a_list(head, index), *_as_a_row(head, index, wanted)]
        readings = [header for header in readings if wanted <= set(header.names)]
        if readings:
            last_line = readings[0].last_line
            yield readings


def _as_a_row(head: list[str], index: int, wanted: set[str]) -> Iterator[Header]:
    """Yield the ways to read a line as names side by side, with and without what leads in."""
    line = head[index]
    has_open_quote = line.count('"') % 2
    more = head[index + 1 : index + _LINES_IN_A_QUOTED_NAME] if has_open_quote else []
    whole = key("".join([line, *more])).replace('"', "")
    if not all(name.replace('"', "") in whole for name in wanted):
        return  # which saves splitting almost every line

    for text in dict.fromkeys([line, _LEAD_IN.sub("", line, count=1)]):
        for separator in _SEPARATORS:
            fields = split(text, separator, more)
            last_line = index + 1 + "".join(fields).count("\n")
            for names in _names_between_spaces(fields) if separator == " " else [fields]:
                yield Header([key(name) for name in names], index + 1, last_line, separator)
            may_be_aligned = "\t\t" in text.strip()  # and then a run of tabs is one separator
            if wanted <= set(map(key, fields)) and not may_be_aligned:
                break


def _names_between_spaces(words: list[str]) -> list[list[str]]:
    """Return the words that are no comment mark, and then those that are no unit either."""
    if words and re.fullmatch(_MARK, words[0]):
        words = words[1:]
    names = [word for word in words if word != "#"]
    return [names, [name for name in names if not _NO_NAME.fullmatch(name)]]


def _as_a_list(head: list[str], index: int) -> Iterator[Header]:
    """Yield the ways to read a count and then a name on each line, as GSLIB writes them."""
    count = re.match(r"\s*(\d{1,6})\b", head[index])
    if not count:
        return
    last_line = index + 1 + int(count[1])
    below = range(index + 1, last_line)
    if last_line > len(head) or not all(re.match(r"\s*[^-+.\d\s]", head[i]) for i in below):
        return
    lines = [head[i].strip(' ,;"\t\n') for i in below]
    first_words = [re.split(r"[\s,:;]", line)[0] for line in lines]  # a unit or a note may follow
    for names in (lines, first_words):
        yield Header([key(name) for name in names], index + 1, last_line, separator=" ")


def _best_reading(
    readings: list[Header], below: list[str], wanted: list[str], gaps: set[str]
) -> tuple[Header, list[str]]:
    """Return the names and the separator that match the most rows, and those rows."""
    # Between tabs, a space is part of a cell.
    has_spaced_cells = any("\t" in line and re.search(r"\S +\S", line) for line in below)
    options = []
    for reading in readings:
        separators = _SEPARATORS
        if reading.separator != " ":
            separators = reading.separator + separators  # of equal matches, the first is taken
        if reading.separator == "\t" and has_spaced_cells:
            separators = separators.replace(" ", "")
        for separator in dict.fromkeys(separators):
            header = reading._replace(separator=separator)
            rows = _rows(header, below, wanted, gaps)
            matches = sum(_matches(header, row) for row in rows[-_ROWS_TO_MATCH:])
            if matches or separator == reading.separator:
                options.append(((matches, bool(rows)), header, rows))
    _, header, rows = max(options, key=lambda option: option[0])
    return header, rows


def _rows(header: Header, below: list[str], wanted: list[str], gaps: set[str]) -> list[str]:
    """Return the first lines that hold numbers, and no words, in the wanted columns."""
    places = header.places(wanted)
    rows = []
    uncommented = 0
    for line in below:
        if header.separator != " " and header.separator not in line:
            continue
        fields = split(line, header.separator)
        if len(fields) <= max(places):
            continue
        cells = [fields[place].strip() for place in places]
        others = [cell for cell in cells if not _LIKE_A_NUMBER.fullmatch(cell)]
        has_words = any(re.search(r"\w", cell) and cell.lower() not in gaps for cell in others)
        if len(others) < len(cells) and not has_words:
            rows.append(line)
            uncommented += not re.match(COMMENT, line)
            if uncommented == _ROWS_TO_MATCH:
                break
    return rows


def _matches(header: Header, row: str) -> bool:
    """Say whether a row has a field for each name, and nothing after them."""
    fields = split(row, header.separator)
    return len(fields) >= len(header.names) and not "".join(fields[len(header.names) :]).strip()


def _with_width(header: Header, rows: list[str]) -> Header:
    """Complete the header from its first rows, or refuse it if its names cannot be placed."""
    count = len(header.names)
    if not rows:
        return header._replace(width=count)
    uncommented = [row for row in rows if not re.match(COMMENT, row)]
    first = (uncommented or rows)[0]
    fields = len(split(first, header.separator))
    if header.separator == " " and not any(_matches(header, row) for row in rows):
        raise ValueError(
            f"the header, on line {header.line}, has {count} names, but the first row under it "
            f"has {fields} fields, so the columns cannot be told apart. Give each column one "
            "name, with quotation marks round any that holds a space."
        )
    width = fields if _matches(header, first) else count
    return header._replace(width=width, has_comments=bool(uncommented))


def _warn_of_a_rival(head: list[str], header: Header, rival: Header, wanted: list[str]) -> None:
    """Warn if what was taken for the header may be a remark under the true one."""
    is_remark = re.match(COMMENT, head[header.line - 1])
    if not is_remark or re.match(COMMENT, head[rival.line - 1]):
        return
    if len(rival.names) == len(header.names) and rival.places(wanted) != header.places(wanted):
        warn(
            f"lines {rival.line} and {header.line} could both be the header, and line "
            f"{header.line} is taken. If that is wrong, delete it."
        )


def _no_header(head: list[str], wanted: list[str]) -> str:
    """Say that no line names the columns, and which comes nearest."""
    if "\0" in "".join(head[:100]):
        return "the file is not text. Save the table as CSV."
    keys = {key(name) for name in wanted}
    best_rank = (0, False, False)
    best_line = 1
    best_fields: list[str] = []
    for number, line in enumerate(head[:1000], start=1):
        for separator in _SEPARATORS:
            fields = split(line[:2000], separator)
            is_wide = len(fields) >= len(keys)
            rank = (len(keys & set(map(key, fields))), is_wide, is_wide and separator != " ")
            if rank > best_rank:
                best_rank = rank
                best_line = number
                best_fields = fields
    shown = [field[:40] for field in best_fields[:20]]
    return (
        f"no line names all the columns {wanted}. The likeliest header is line {best_line}, which "
        f"holds {shown}. Pass names from it, or if the file has no header, add one. It must lie "
        f"within the first {limits.HEADER_LINES:,} lines and {limits.LINE_LENGTH:,} characters."
    )
