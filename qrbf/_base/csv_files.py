"""Read named columns of numbers from the text files that spreadsheets and instruments save."""

from __future__ import annotations

import array
import codecs
import csv
import io
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from qrbf._base import csv_header, limits
from qrbf._base.csv_header import COMMENT, LIKE_A_NUMBER, Header, split
from qrbf._base.inputs import Array
from qrbf._base.messages import warn

_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
_SUMMARIES = (
    r"totals?|subtotal|grand total|sum|mean|average|avg|median|min(imum)?|max(imum)?|std?\.? ?dev"
)
_TOTAL = re.compile(rf'[ \t"]*(?i:{_SUMMARIES})\b[ .:]*')
_REMARK = re.compile(rf"\n(?![-\d])\t*(?:{COMMENT}|{_TOTAL.pattern})")  # most start with a number
_QUOTED_FIELD = re.compile(r'"[^"\n]*"(?=[,;|\s])')
_USUAL_MARKS = [999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768]
_HUGE_MARK = 1e20  # rasters mark a gap with a number near the end of float32's range
_NUMERIC = re.compile(r"\W*\d")  # a row with no such cell holds units, or a second header
_NUMBER = r"[-+−]?(?=\D?\d)(\d*|[1-9]\d?\d?([{} '’\xa0\u202f]\d\d\d)+)([{}]\d*)?([ed][-+]?\d+)?"
_OTHER_MARK = {".": ",", ",": "."}
# The first bytes of zip (which .xlsx is), .xls and gzip.
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_BLOCK = 2**17  # characters read at once: enough to spread NumPy's overhead thinly


def read_csv(
    path: str | Path,
    sites: str | Sequence[str],
    values: str | Sequence[str],
    *,
    missing: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """Return the sites and the values in a text file, given the names of their columns.

    A list of k names gives the shape (m, k), and one name gives (m,). Their case does not matter.
    The encoding, the separator and the decimal mark are found from the file. The header is the line
    that names the columns just above their numbers. It may follow a title or a comment mark, or
    list one name on each line, as GSLIB's does.

    A row that has a gap in those columns, or one of the marks in ``missing``, as in
    ``missing=[-9999, "-"]``, is left out with a warning. So is a row of units or of totals (or
    means, minima and the like), and one that is commented out with ``#``, ``%``, ``!`` or ``/``.
    Any other text among the numbers is refused, and so are rows under a second header that moves
    the columns. Messages count the file's lines from 1.

    The file is read in blocks, so only the result has to fit in memory. A line may have 10 million
    characters, and a field in quotation marks 131,072. The header must lie within the first 10,000
    lines and 10 million characters.
    """
    site_names = np.ravel(sites).tolist()
    value_names = np.ravel(values).tolist()
    names = site_names + value_names
    if not (site_names and value_names and all(isinstance(name, str) for name in names)):
        raise TypeError(f"sites and values must be columns' names, not {sites!r} and {values!r}")
    gaps = set(_GAPS)
    if missing is not None:
        gaps.update(str(mark).lower() for mark in np.ravel(missing))

    with _opened(path) as file:
        header = csv_header.find(_head(file), names, gaps)
        reading = _with_either_mark(file, header, names, gaps)
    if not reading.lines:
        raise ValueError(
            f"{path} has no row with a number in each of the columns {names}, under its header on "
            f"line {header.line}"
        )

    table = np.frombuffer(reading.numbers).reshape(-1, len(names))
    if reading.short:
        lines = _listed(reading.short)
        warn(f"check that no column has shifted where a row is short of fields: {lines}")
    if reading.left_out:
        lines = _listed(np.sort(reading.left_out))
        warn(f"left out for a gap, a mark of one, or as a total or a remark: {lines}")
    for name, column in zip(names, table.T, strict=True):
        _warn_of_marks(name, column, np.asarray(reading.lines))

    x, y = np.hsplit(table, [len(site_names)])
    return (x[:, 0] if isinstance(sites, str) else x), (y[:, 0] if isinstance(values, str) else y)


# From bytes to lines.


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 in the encoding that older Windows programs use."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("qrbf.cp1252", _as_windows_text)


class _Rewindable(io.RawIOBase):
    """A pipe that can be read again, since what has come through it is kept in a temporary file."""

    def __init__(self, pipe: io.BufferedReader) -> None:
        self.pipe = pipe
        self.kept = tempfile.TemporaryFile()  # noqa: SIM115

    def readinto(self, buffer: Any) -> int:
        if count := self.kept.readinto(buffer):
            return count
        count = self.pipe.readinto(buffer)
        return self.kept.write(buffer[:count])

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.kept.seek(offset, whence)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self.pipe.close()
        self.kept.close()
        super().close()


def _opened(path: str | Path) -> TextIO:
    """Open a file as text, in whichever UTF its first bytes show."""
    file: io.BufferedReader[Any] = Path(path).open("rb")  # noqa: SIM115
    if not file.seekable():
        file = io.BufferedReader(_Rewindable(file))
    start = file.read(4)
    file.seek(0)
    if start.startswith(_ARCHIVES):
        file.close()
        raise ValueError(f"{path} is a workbook or an archive, not text. Save it as CSV.")
    return io.TextIOWrapper(file, json.detect_encoding(start), errors="qrbf.cp1252")


def _next_line(file: TextIO, number: int, start: str = "") -> str:
    """Return the line with this number, whose ``start`` has been read already."""
    line = start + file.readline(limits.LINE_LENGTH + 1)
    if len(line.rstrip("\n")) > limits.LINE_LENGTH:
        raise ValueError(
            f"too large: line {number} is longer than the limit of {limits.LINE_LENGTH:,} "
            "characters. Save the table as CSV, with a line for each row."
        )
    return line


def _head(file: TextIO) -> list[str]:
    """Return the lines in which the header must lie, and at least one more."""
    head: list[str] = []
    characters = 0
    while line := _next_line(file, len(head) + 1):
        head.append(line)
        if len(head) > limits.HEADER_LINES or characters > limits.LINE_LENGTH:
            break
        characters += len(line)
    return head


# From lines to numbers.


class _Misfit(ValueError):
    """A cell is no number with the decimal mark that was tried."""

    def __init__(self, message: str, place: tuple[int, int]) -> None:
        super().__init__(message)
        self.place = place


class _Reading:
    """The rows under a header, read with one decimal mark."""

    def __init__(
        self, file: TextIO, header: Header, names: list[str], gaps: set[str], mark: str
    ) -> None:
        self.header = header
        self.names = names
        self.places = header.places(names)
        self.gaps = gaps
        self.numeric_gaps = [
            float(gap) for gap in gaps if re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", gap)
        ]
        self.mark = mark

        # These grow in place, so the result is never held twice.
        self.numbers = array.array("d")
        self.lines = array.array("I")
        self.left_out = array.array("I")
        self.short = array.array("I")
        #: The first cell in which the other mark was taken to group thousands.
        self.grouped: str | None = None
        #: The line of a second header that moves the columns. It is a mere note if no row follows.
        self.moved: int | None = None

        file.seek(0)
        for _ in range(header.last_line):
            file.readline()
        self.lines_read = header.last_line
        while block := self._next_block(file):
            if not self._add_plain(block):
                self._add_row_by_row(block, file)
            held = self.numbers.itemsize * len(self.numbers)
            limits.require_memory(held, "the rest of the file", "Split it, or read fewer columns.")

    def _next_block(self, file: TextIO) -> str:
        """Return some more whole lines."""
        whole, newline, start = file.read(_BLOCK).rpartition("\n")
        whole += newline
        return whole + _next_line(file, self.lines_read + whole.count("\n") + 1, start)

    def _add_plain(self, block: str) -> bool:
        """Let NumPy read a block if all its lines are whole rows of numbers. Say if they were."""
        header = self.header
        if header.width > len(header.names) or header.separator == self.mark or block.isspace():
            return False
        if self.moved:
            return False
        has_open_quote = '"' in block and '"' in _QUOTED_FIELD.sub("", block)
        if has_open_quote or _REMARK.search("\n" + block):
            return False
        if self.mark == ",":
            block = block.replace(".", "?").replace(",", ".")
        lines = block.removesuffix("\n").split("\n")

        # With a type for every column, NumPy checks each row's width too.
        kinds = ["U1"] * header.width
        for place in self.places:
            kinds[place] = "f8"
        row_type = np.dtype([(str(place), kind) for place, kind in enumerate(kinds)])
        delimiter = None if header.separator == " " else header.separator
        try:
            rows = np.loadtxt(
                lines, row_type, comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
        except ValueError:
            return False
        table = np.column_stack([rows[str(place)] for place in self.places])
        if len(table) < len(lines) or not np.isfinite(table).all():
            return False
        self._keep(table, self.lines_read + 1 + np.arange(len(lines)))
        self.lines_read += len(lines)
        return True

    def _add_row_by_row(self, block: str, file: TextIO) -> None:
        """Read any block, and note what is left out."""
        thousands = _OTHER_MARK[self.mark]
        is_number = re.compile(_NUMBER.format(thousands, self.mark), re.IGNORECASE).fullmatch
        kept_cells = []
        kept_lines = []
        for line, row in self._rows(block, file):
            cells = self._cells(line, row)
            if not cells:
                self.left_out.append(line)
                continue
            for column, cell in enumerate(cells):
                if not is_number(cell):
                    raise _Misfit(
                        f"{self._describe(line, column, cell)}, which is not a number with the "
                        f"decimal mark {self.mark!r}. Mend it, or if it marks a gap, pass it as "
                        "missing.",
                        place=(line, column),
                    )
                if thousands in cell and not self.grouped:
                    self.grouped = self._describe(line, column, cell)
            kept_cells += cells
            kept_lines.append(line)

        changes = dict.fromkeys(",. '’\xa0\u202f") | {self.mark: ".", "−": "-", "d": "e", "D": "e"}
        plain = "\n".join(kept_cells).translate(str.maketrans(changes)).split()
        self._keep(np.array(plain, float).reshape(-1, len(self.names)), np.array(kept_lines))

    def _rows(self, block: str, file: TextIO) -> Iterator[tuple[int, list[str]]]:
        """Yield the line and the fields of each row that is neither blank nor commented out."""
        is_comment = re.compile(COMMENT).match
        in_block = io.StringIO(block)

        def further_lines() -> Iterator[str]:  # for a quoted field, which may outrun the block
            while text := in_block.readline() or _next_line(file, self.lines_read + 1):
                self.lines_read += 1
                yield text

        more = further_lines()
        for text in in_block:
            self.lines_read += 1
            line = self.lines_read
            start = text.lstrip() if self.header.separator == " " else text
            if self.header.has_comments and is_comment(start) and text.strip("; \n"):
                self._note_header(line, start)
                self.left_out.append(line)
                continue
            try:
                row = split(text, self.header.separator, more, strict=True)
            except csv.Error as error:
                raise ValueError(
                    f"line {line} has a stray quotation mark, or a quoted field of over "
                    f"{csv.field_size_limit():,} characters ({error})"
                ) from None
            if "".join(row).strip():
                yield line, row

    def _cells(self, line: int, row: list[str]) -> list[str]:
        """Return a row's wanted cells, or none if it has a gap, or is a total or a remark."""
        header = self.header
        count = len(header.names)
        cells = [row[place].strip() if place < len(row) else "" for place in self.places]
        is_remark = not any(map(_NUMERIC.match, cells))
        if line == header.last_line + 1:  # a unit may start with a digit, as 1/s does
            is_remark = not any(map(LIKE_A_NUMBER.fullmatch, cells))
        if is_remark:
            self._note_header(line, header.separator.join(row))
            if not re.search(r"\d", "".join(row)):
                return []
        if len(row) > header.width or "".join(row[count:]).strip():
            raise ValueError(
                f"line {line} has {len(row)} fields, but the header has {count} names, on line "
                f"{header.line}. Put quotation marks round any field that holds the separator, as "
                'in "1,5".'
            )
        is_total = _TOTAL.fullmatch(row[0])
        has_gap = not self.gaps.isdisjoint(map(str.lower, cells))
        is_left_out = is_remark or is_total or has_gap
        has_other_separator = len(row) == 1 and LIKE_A_NUMBER.match(row[0])
        if self.moved and (has_other_separator or not is_left_out):
            raise ValueError(
                f"lines {header.line} and {self.moved} both name the columns, in different places. "
                "Delete the one that is no header, or save each table in a file of its own."
            )
        if is_left_out:
            return []
        if len(row) < header.width:
            self.short.append(line)
        return cells

    def _note_header(self, line: int, text: str) -> None:
        """Note a second header that moves the columns, as when two files are joined."""
        if csv_header.moves_columns(text, self.header, self.names):
            self.moved = line

    def _keep(self, table: Array, lines: np.ndarray) -> None:
        """Add the rows that hold none of the numbers that mark a gap."""
        is_marked = np.isin(table, self.numeric_gaps).any(axis=1)
        self.left_out.extend(lines[is_marked].tolist())
        self.numbers.frombytes(table[~is_marked].tobytes())
        self.lines.frombytes(lines[~is_marked].astype(self.lines.typecode).tobytes())

    def _describe(self, line: int, column: int, cell: str) -> str:
        return f"line {line} holds {cell[:40]!r} in {self.names[column]!r}"


def _with_either_mark(file: TextIO, header: Header, names: list[str], gaps: set[str]) -> _Reading:
    """Read the file with the decimal mark that suits all its cells, and warn if both do."""
    usual = "," if header.separator == ";" else "."
    readings = {}
    misfits = []
    for mark in (usual, _OTHER_MARK[usual]):
        try:
            readings[mark] = _Reading(file, header, names, gaps, mark)
        except _Misfit as misfit:
            misfits.append(misfit.with_traceback(None))  # which lets go of the rows before it
        if usual in readings and not readings[usual].grouped:
            break
    if not readings:
        furthest = max(misfits, key=lambda misfit: misfit.place)
        raise ValueError(str(furthest))
    if len(readings) == 1:
        return readings.popitem()[1]

    # Both fit, as they do 1,234. A comma groups thousands only where it also parts the fields.
    mark = "," if readings["."].grouped and header.separator != "," else "."
    doubt = readings[usual].grouped
    warn(f"{doubt}, which can be read two ways. The decimal mark is taken to be {mark!r}.")
    return readings[mark]


def _warn_of_marks(name: str, column: Array, lines: np.ndarray) -> None:
    """Warn of a number such as −9999 that lies well outside the rest of its column."""
    size = np.abs(column)
    is_suspect = np.isin(size, _USUAL_MARKS) | (size >= _HUGE_MARK)
    if is_suspect.all() or not is_suspect.any():
        return
    low = column.min(where=~is_suspect, initial=np.inf)
    high = column.max(where=~is_suspect, initial=-np.inf)
    margin = (high - low) / 4
    is_below = column < low - min(margin, abs(low))
    is_odd = is_suspect & (is_below | (column > high + margin))
    if is_odd.any():
        warn(
            f"{name!r} holds {column[is_odd][0]}, far from its other numbers, on "
            f"{_listed(lines[is_odd])}. If that marks a gap, pass it as missing."
        )


def _listed(lines: Sequence[int] | np.ndarray) -> str:
    """Return "line 3", or "lines 3, 5", with at most ten of them spelt out."""
    word = "lines" if len(lines) > 1 else "line"
    first = ", ".join(map(str, lines[:10]))
    more = f" and {len(lines) - 10:,} more" if len(lines) > 10 else ""
    return f"{word} {first}{more}"
