"""A CSV file that a spreadsheet may have saved, in any country, and may open again."""

from __future__ import annotations

import codecs
import csv
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

DELIMITERS = ",;\t"
NUMBER = re.compile(r"-?(?:\d+[.,]?\d*|[.,]\d+)")
SAFE_NUMBER = re.compile(r"[1-9]\d{0,10}")  # a spreadsheet shows these digits as they are


@dataclass
class Sheet:
    """Rows by column. A column's key is its heading, with spaces added if two share one."""

    columns: list[str] = field(default_factory=list)
    rows: list[dict[str, str]] = field(default_factory=list)
    above: list[list[str]] = field(default_factory=list)  # such as a title over the headings
    delimiter: str = ","
    encoding: str = "utf-8-sig"  # Excel needs the byte-order mark to read UTF-8
    decimal: str = "."

    def shown(self, value: float) -> str:
        return f"{round(value, 6):g}".replace(".", self.decimal)


def number(text: str) -> float | None:
    text = text.strip()
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


def as_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, a date or a number."""
    text = " ".join(text.split())
    if not text or text[0].isalpha() or SAFE_NUMBER.fullmatch(text):
        return text
    return f"'{text}"


def _decoded(content: bytes) -> tuple[str, str]:
    """The text, and the encoding to write it back in."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16"), "utf-16"
    try:
        return content.decode("utf-8-sig"), "utf-8-sig"
    except UnicodeDecodeError:  # Excel's plain "CSV", in western Europe and the Americas
        return content.decode("cp1252", errors="replace"), "utf-8-sig"


def _parsed(text: str, heading: str) -> tuple[list[list[str]], int, str] | None:
    """The lines, which of them holds the headings, and the delimiter."""
    for delimiter in DELIMITERS:
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        for place, line in enumerate(lines):
            if heading in [cell.strip().lower() for cell in line]:
                return lines, place, delimiter
    return None


def read(file: Path, heading: str) -> Sheet:
    """Read a table that has a column with this heading."""
    text, encoding = _decoded(file.read_bytes())
    try:
        parsed = _parsed(re.sub(r"\Asep=.\r?\n", "", text), heading)
    except csv.Error:
        parsed = None
    if not parsed:
        raise ValueError(
            f"{file} has no column '{heading}', so nothing was changed. "
            "Save it as CSV with that heading, or move it away to start afresh."
        )
    lines, place, delimiter = parsed
    width = max(map(len, lines[place:]))
    columns = []
    for cell in lines[place] + [""] * (width - len(lines[place])):
        column = heading if cell.strip().lower() == heading else cell.strip()
        while column in columns:
            column += " "
        columns.append(column)
    rows = [dict(zip(columns, line, strict=False)) for line in lines[place + 1 :]]
    numbers = "".join(cell for row in rows for cell in row.values() if number(cell) is not None)
    has_commas = "," in numbers or (delimiter == ";" and "." not in numbers)
    return Sheet(
        columns=columns,
        rows=rows,
        above=lines[:place],
        delimiter=delimiter,
        encoding=encoding,
        decimal="," if has_commas else ".",
    )


def encoded(sheet: Sheet) -> bytes:
    text = io.StringIO()
    # All in quotes, so that a spreadsheet which splits at another delimiter cannot cut a name.
    writer = csv.writer(text, delimiter=sheet.delimiter, quoting=csv.QUOTE_ALL)
    writer.writerows(sheet.above)
    writer.writerow([column.strip() for column in sheet.columns])
    for row in sheet.rows:
        writer.writerow([row.get(column, "") for column in sheet.columns])
    return text.getvalue().encode(sheet.encoding, errors="replace")
