"""Find the header of a text file, and from it where each column lies in a row.

There is one rule. The header is the first line that names all the columns asked for, and that has
a row of numbers under it before any other such line. If it can be split into names in several
ways, the one that matches the most rows is right. A sentence, such as "Depth by east and north",
is taken only if no other line has a name for each field.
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

#: The start of a line that is commented out. These are cells: a spreadsheet's error such as #N/A,
#: a path such as /data/a, and a % or ! that fills its field.
COMMENT = r" *(?:#(?!N/A|[A-Z/0]+[!?])|[%!](?![,;])|/(?![\w.-]+/)|;+(?!.*;))"

# A space stands for any run of spaces and tabs. It is last, since a cell may hold spaces.
_SEPARATORS = ",;\t| "
# What may stand before the first name: a comment mark, and then a label such as "Columns:".
_MARK = r"(?:[#%!/*$>@']+|--+|REM\b|;+(?!.*;))"
_LEAD_IN = re.compile(rf"\s*(?:{_MARK}[\s,;|]*)?(?:[\w ]+[:=]\s*)?")
# Between spaces, a unit in brackets or a lone sign may be part of the name before it.
_NO_NAME = re.compile(r"[(\[].*[)\]]|\W+")
LIKE_A_NUMBER = re.compile(r"[-+−]?[.,]?\d([\d.,'’]|[^\S\t]\d{3})*([eEdD][-+]?\d+)?")
_LINKING_WORDS = {"against", "and", "at", "by", "for", "in", "of", "on", "the", "vs"}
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

    plain = [readings for readings in candidates if not _is_sentence(readings)]
    for tried in (plain or candidates, candidates):
        header, rows, rivals = _first_with_rows(tried, head, wanted, gaps)
        if not all(_spills(header, row) for row in rows):
            break

    for name in wanted:
        if header.names.count(key(name)) > 1:
            raise ValueError(
                f"the header, on line {header.line}, has two columns named {name!r}. Rename one."
            )
    if rows and rivals:
        _warn_of_a_rival(head, header, rivals[-1], wanted)
    taken = next(readings for readings in candidates if readings[0].line == header.line)
    if rows and _is_sentence(taken) and head[header.last_line] != rows[0]:
        warn(f"line {header.line} is taken for the header. If it is a title, pass the true names.")
    return _with_width(header, rows, wanted)


def moves_columns(line: str, header: Header, wanted: list[str]) -> bool:
    """Say whether a line under the header is another, with the wanted columns in other places."""
    readings = next(_candidates([line.lstrip("\ufeff")], {key(name) for name in wanted}), [])
    if re.match(COMMENT, line):  # a remark may only mention the columns
        readings = [each for each in readings if sorted(each.names) == sorted(header.names)]
    if not readings or (_is_sentence(readings) and not _LINKING_WORDS & set(header.names)):
        return False
    return all(each.places(wanted) != header.places(wanted) for each in readings)


def _is_sentence(readings: list[Header]) -> bool:
    return all(_LINKING_WORDS & set(each.names) and each.separator == " " for each in readings)


def _first_with_rows(
    candidates: list[list[Header]], head: list[str], wanted: list[str], gaps: set[str]
) -> tuple[Header, list[str], list[Header]]:
    """Return the first candidate with rows of its own, those rows, and the candidates above it."""
    ends = [readings[0].line - 1 for readings in candidates[1:]] + [len(head)]
    passed_over = []
    for readings, end in zip(candidates, ends, strict=True):
        below = head[readings[0].last_line : end]
        header, rows = _best_reading(readings, below, wanted, gaps)
        preamble = [head[header.line - 1], *rows]
        is_preamble = end < len(head) and all(re.match(COMMENT, line) for line in preamble)
        if rows and not is_preamble:
            _warn_of_a_shift(header, readings[0], below, wanted, gaps)
            break
        passed_over.append(header)
    return header, rows, passed_over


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
            readings.sort(key=lambda header: header.separator == " ")  # a name may hold spaces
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
    as_written = readings[0]
    is_plain = as_written.separator in ",;|" and not re.fullmatch(_MARK, as_written.names[0])
    if is_plain and (rows := _rows(as_written, below, wanted, gaps)):
        return as_written, rows  # there is no doubt where a field ends, and "#" may name one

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
            spills = any(_spills(header, row) for row in rows if not re.match(COMMENT, row))
            if matches or separator == reading.separator:
                options.append(((bool(matches), bool(rows), not spills, matches), header, rows))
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
        others = [cell for cell in cells if not LIKE_A_NUMBER.fullmatch(cell)]
        has_words = any(re.search(r"\w", cell) and cell.lower() not in gaps for cell in others)
        if len(others) < len(cells) and not has_words:
            rows.append(line)
            uncommented += not re.match(COMMENT, line)
            if uncommented == _ROWS_TO_MATCH:
                break
    return rows


def _matches(header: Header, row: str) -> bool:
    """Say whether a row has a field for each name, and nothing after them."""
    return len(split(row, header.separator)) >= len(header.names) and not _spills(header, row)


def _spills(header: Header, row: str) -> bool:
    """Say whether a row holds something beyond the last name."""
    return bool("".join(split(row, header.separator)[len(header.names) :]).strip())


def _with_width(header: Header, rows: list[str], wanted: list[str]) -> Header:
    """Complete the header from its first rows, or refuse it if its names cannot be placed."""
    count = len(header.names)
    if not rows:
        return header._replace(width=count)
    uncommented = [row for row in rows if not re.match(COMMENT, row)]
    first = (uncommented or rows)[0]
    fields = len(split(first, header.separator))
    if header.separator == " " and not any(_matches(header, row) for row in rows):
        mismatch = (
            f"the header, on line {header.line}, has {count} names, but the first row under it "
            f"has {fields} fields. Give each column one name, with quotation marks round any that "
            "holds a space."
        )
        places = set(header.places(wanted))
        may_be_commented = header.names[0] == "c" and 0 not in places  # as Fortran does it
        if fields > count or may_be_commented:
            raise ValueError(mismatch)
        if places != set(range(len(places))):  # another name stands before one of ours
            warn(f"{mismatch} The first {fields} names are taken, which may shift the columns.")
    width = fields if _matches(header, first) else count
    return header._replace(width=width, has_comments=bool(uncommented))


def _warn_of_a_shift(
    header: Header, as_written: Header, below: list[str], wanted: list[str], gaps: set[str]
) -> None:
    """Warn if a field of the header was passed over, though it could be a column of short rows."""
    may_be_exact = as_written.separator != " " or "%" in as_written.names
    has_moved = as_written.places(wanted) != header.places(wanted)
    if may_be_exact and has_moved and _rows(as_written, below, wanted, gaps):
        warn(
            f"the header, on line {header.line}, has more fields than its rows, so a blank, a unit "
            "or a comment mark in it is taken to be no column. If it is one, give it a name."
        )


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
