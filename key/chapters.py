"""Each chapter's problems, joined with their key. key/index.md gives the key's format."""

from __future__ import annotations

import ast
import builtins
import re
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from statements import FENCE, ROOT, Page

SECTIONS = re.compile(
    r"\s*## (?P<title>[^\n]+)\s+### To define\n(?P<define>.*)^### Solution\n(?P<solution>.*)"
    r"^### Marking\n(?P<marking>.*)",
    re.MULTILINE | re.DOTALL,
)
VISIBLE = "# Visible check."
HIDDEN = re.compile(r"# Hidden test, (\d+) marks?\.\n")
MISTAKE = re.compile(r"# Common mistake: (.+(?:\n#.*)*)")
RUBRIC_ITEM = re.compile(r"^- \*\*(\d+) marks?\.\*\*", re.MULTILINE)
PROBLEMS_IN_A_CHAPTER = 2


def cells_of(text: str) -> list[NotebookNode]:
    cells = []
    end = 0
    for box in FENCE.finditer(text):
        cells.append(new_markdown_cell(text[end : box.start()].strip()))
        cells.append(new_code_cell(box["body"].strip()))
        end = box.end()
    cells.append(new_markdown_cell(text[end:].strip()))
    return [cell for cell in cells if cell.source]


def names_set(code: str) -> set[str]:
    names = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name)
        elif isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.arg):
            names.add(node.arg)
    return names


def names_read(code: str) -> set[str]:
    """The names that code takes from outside."""
    used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}
    return used - names_set(code) - set(dir(builtins))


@dataclass(frozen=True)
class Hidden:
    """A hidden test, which gives all of its marks or none."""

    source: str
    marks: int
    names: list[str]  # the student's names that it looks at


@dataclass(frozen=True)
class Problem:
    label: str
    number: str  # as the chapter shows it, such as "5.4"
    title: str
    statement: str
    define: str
    names: list[str]
    solution: list[NotebookNode]
    rubric: str
    visible: str
    hidden: list[Hidden]
    mistake: str

    @property
    def test_marks(self) -> int:
        return sum(test.marks for test in self.hidden)

    @property
    def written_marks(self) -> int:
        return sum(int(marks) for marks in RUBRIC_ITEM.findall(self.rubric))

    @property
    def mistake_note(self) -> str:
        return MISTAKE.match(self.mistake)[1].replace("\n#", "")

    def check(self, imports: str) -> None:
        """A test may rely on nothing but what the student was asked for, and tests all of that."""
        given = names_set(imports) | {"agrees"}
        tested = set()
        for test in self.hidden:
            tested |= names_read(test.source) - given
        only_visible = names_read(self.visible) - given - tested
        if odd := (tested ^ set(self.names)) | only_visible:
            raise ValueError(
                f"problem {self.number} asks for {sorted(odd)} or tests it, but not both"
            )


@dataclass(frozen=True)
class Chapter:
    name: str  # of its files, such as "05-inversion"
    number: int
    title: str
    page: Page
    imports: str
    problems: list[Problem]


def _is_laid_out(marking: list[str]) -> bool:
    """Whether it is a rubric, a visible check, some hidden tests and a common mistake."""
    return (
        len(marking) >= 4
        and marking[1].startswith(VISIBLE)
        and all(HIDDEN.match(source) for source in marking[2:-1])
        and bool(MISTAKE.match(marking[-1]))
    )


def _read_problem(label: str, number: str, statement: str, key: str) -> Problem:
    sections = SECTIONS.match(key)
    marking = [cell.source for cell in cells_of(sections["marking"])] if sections else []
    if not _is_laid_out(marking):
        raise ValueError(f"the key to problem {number} is not laid out as key/index.md says")
    items = re.findall(r"^- (`.*?`):", sections["define"], re.MULTILINE)
    names = re.findall(r"`(\w+)[^`]*`", " ".join(items))
    hidden = []
    for source in marking[2:-1]:
        read = names_read(source)
        looked_at = [name for name in names if name in read]
        hidden.append(Hidden(source=source, marks=int(HIDDEN.match(source)[1]), names=looked_at))
    return Problem(
        label=label,
        number=number,
        title=sections["title"],
        statement=statement,
        define=sections["define"].strip(),
        names=names,
        solution=cells_of(sections["solution"]),
        rubric=marking[0],
        visible=marking[1],
        hidden=hidden,
        mistake=marking[-1],
    )


def read_chapter(file: Path) -> Chapter:
    number = int(file.stem[:2])
    page = Page(f"book/{file.stem}")
    statements = page.statements()
    key_file = ROOT / "key" / file.name
    key = key_file.read_text(encoding="utf-8") if key_file.exists() else ""
    head, *rest = re.split(r"^\((prob-\S+)\)=$", key, flags=re.MULTILINE)
    stated = [statement.label for statement in statements]
    solved = rest[::2]
    if len(stated) != PROBLEMS_IN_A_CHAPTER or stated != solved:
        raise ValueError(
            f"book/{file.name} must set two problems and key/{file.name} solve them in order, "
            f"but they have {stated} and {solved}"
        )
    imports = re.sub(r"from answers .*\n", "", cells_of(head)[-1].source)
    problems = []
    for statement, text in zip(statements, rest[1::2], strict=True):
        shown = f"{number}.{statement.place}"
        problem = _read_problem(statement.label, shown, statement.text, text)
        problem.check(imports)
        problems.append(problem)
    title = re.search(r"^# (.+)", file.read_text(encoding="utf-8"), re.MULTILINE)[1]
    return Chapter(
        name=file.stem, number=number, title=title, page=page, imports=imports, problems=problems
    )


def read_chapters(numbers: list[int] | None = None) -> list[Chapter]:
    """The chapters with these numbers, or all of them."""
    files = sorted(ROOT.glob("book/[0-9]*.md"))
    return [read_chapter(file) for file in files if not numbers or int(file.stem[:2]) in numbers]
