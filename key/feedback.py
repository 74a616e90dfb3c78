"""The page that a student gets back.

An error's message or traceback can quote a hidden test, or the values that it tried. So nothing
from the run reaches the page, except the names of Python's own exceptions and words that are
already in the student's code.
"""

from __future__ import annotations

import builtins
import re
from html import escape

import gradebook
from chapters import Chapter, Problem
from grading import OBSTACLES, Result
from runner import Failure, Verdict
from sections import Work
from spreadsheet import number

PAGE = """\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Feedback for {name}</title>
<style>
:root {{ color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; }}
body {{ max-width: 44rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }}
h2 {{ margin-top: 2.5rem; }}
table {{ border-collapse: collapse; width: 100%; }}
th, td {{ border-bottom: 1px solid #8886; padding: .4rem .6rem .4rem 0; text-align: left; }}
th, td {{ vertical-align: top; overflow-wrap: normal; }}
td:first-child {{ width: 35%; }}
td:last-child {{ white-space: nowrap; width: 4.5rem; }}
blockquote {{ margin: 1rem 0; padding-left: 1rem; border-left: 4px solid #0072b2; }}
blockquote {{ white-space: pre-wrap; }}
</style>
</head>
<body>
<h1>Feedback for {name}</h1>
{body}
</body>
</html>
"""


def _names(names: list[str]) -> str:
    return ", ".join(f"<code>{escape(name)}</code>" for name in names)


def _quote(lead: str, text: str) -> str:
    return f"<blockquote><b>{lead}</b> {escape(text.strip())}</blockquote>" if text.strip() else ""


def _out_of(entered: str, most: int) -> str:
    return "not marked yet" if number(entered) is None else f"{escape(entered.strip())} of {most}"


def _did(failure: Failure | Verdict, work: Work) -> str:
    """What the student's code did, as the end of a sentence."""
    if failure.error in OBSTACLES:
        words = OBSTACLES[failure.error]
    elif isinstance(getattr(builtins, failure.error, None), type):
        words = f"raised <code>{failure.error}</code>"
    else:
        words = "raised an error"
    code = "\n".join(placed.own for placed in work.cells if placed.cell.is_code)
    named = re.match(r"(?:No module named|name) '([A-Za-z_]\w*)'", failure.message)
    if named and named[1] in re.findall(r"\w+", code):
        words += f" ({_names([named[1]])})"
    return words


def _finding(verdict: Verdict, count: int, work: Work) -> str:
    if verdict.passed:
        return "Right."
    if verdict.outcome == "undefined":
        return f"Your notebook did not define {_names(verdict.missing)}."
    if verdict.outcome == "error":
        return f"Your answer {_did(verdict, work)} when it was tested."
    return "Not right." if count == 1 else "At least one of these is not right."


def _problem(
    problem: Problem, work: Work, result: Result, row: dict[str, str], comment: str
) -> list[str]:
    tested = row.get(gradebook.tests_column(problem), "")
    written = row.get(gradebook.written_column(problem), "")
    is_by_hand = number(tested) is not None and number(tested) != result.marks(problem)
    by_hand = ", as marked by your lecturer" if is_by_hand else ""
    parts = [
        f"<h3>Problem {problem.number}</h3>",
        f"<p><b>Code: {_out_of(tested, problem.test_marks)}</b>{by_hand}. "
        f"<b>Written answer: {_out_of(written, problem.written_marks)}.</b></p>",
        "<table><tr><th>The test looked at</th><th>It found</th><th>Marks</th></tr>",
    ]
    for test, verdict in zip(problem.hidden, result.verdicts, strict=True):
        finding = _finding(verdict, len(test.names), work)
        marks = f"{test.marks if verdict.passed else 0} of {test.marks}"
        if result.obstacle and not verdict.passed:
            marks = "by hand"
        parts.append(f"<tr><td>{_names(test.names)}</td><td>{finding}</td><td>{marks}</td></tr>")
    parts.append("</table>")
    if result.causes and result.failures:
        first = result.obstacle if result.obstacle in result.failures else result.failures[0]
        did = _did(first, work)
        parts.append(f"<p>Your notebook was run from the top. One of its cells {did}.</p>")
    if result.made_the_mistake:
        parts.append(_quote("Your answer matches a common mistake:", problem.mistake_note))
    parts.append(_quote("Your lecturer writes:", comment))
    return parts


def page(
    name: str,
    chapters: list[Chapter],
    work: dict[str, Work],
    results: dict[str, Result],
    row: dict[str, str],
    comments: dict[str, str],
) -> str:
    """`work` is by chapter's name, `results` and `comments` by problem's number."""
    problems = [problem for chapter in chapters for problem in chapter.problems]
    most = sum(problem.test_marks + problem.written_marks for problem in problems)
    columns = []
    for problem in problems:
        if problem.number in results:
            columns += [gradebook.tests_column(problem), gradebook.written_column(problem)]
    is_open = any(number(row.get(column, "")) is None for column in columns)
    total = row.get(gradebook.TOTAL, "")
    so_far = " so far" if is_open and number(total) is not None else ""
    parts = [
        f"<p><b>Total{so_far}: {_out_of(total, most)}.</b></p>",
        _quote("Your lecturer writes:", row.get(gradebook.COMMENT, "")),
    ]
    for chapter in chapters:
        parts.append(f"<h2>{escape(chapter.title)}</h2>")
        if chapter.name not in work:
            parts.append("<p>No readable notebook for this chapter was found among your files.</p>")
        for problem in chapter.problems:
            comment = comments[problem.number]
            if chapter.name in work:
                result = results[problem.number]
                parts += _problem(problem, work[chapter.name], result, row, comment)
                continue
            for part, column, marks in (
                ("code", gradebook.tests_column(problem), problem.test_marks),
                ("written answer", gradebook.written_column(problem), problem.written_marks),
            ):
                if number(row.get(column, "")) is not None:
                    given = _out_of(row[column], marks)
                    parts.append(f"<p>Problem {problem.number}, {part}: {given}.</p>")
            parts.append(_quote("Your lecturer writes:", comment))
    return PAGE.format(name=escape(name), body="\n".join(filter(None, parts)))
