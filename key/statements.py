"""The problems as a chapter of the book states and numbers them."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "book/_ext"))

import addresses  # noqa: E402
import equations  # noqa: E402
import installing  # noqa: E402
import plain  # noqa: E402

__all__ = ["FENCE", "ROOT", "Page", "Statement", "cited_equations", "installing"]

FENCE = plain.FENCE
EXERCISE = re.compile(r"^[`:]{3,}\{exercise(?:-start)?\}.*\n((?::\w+:.*\n)*)", re.MULTILINE)
LABEL = re.compile(r":label: *(prob-\S+)")


@dataclass(frozen=True)
class Statement:
    label: str
    place: int  # among all the page's exercises, which the book numbers in one series
    text: str


class Page(plain.Plain):
    """The downloads' plain Markdown, without the book's build that resolves their links."""

    def __init__(self, docname: str) -> None:
        self.docname = docname
        self.site = addresses.published().site

    def fault(self, message: str) -> str:
        raise ValueError(f"{self.docname}.md: {message}")

    def reference(self, words: str, target: str) -> str:
        if re.match(r"\w+:", target):
            return f"[{words}]({target})"
        file = target.partition("#")[0].removesuffix(".md")
        page = f"book/{file}" if file else self.docname
        if self.site and (ROOT / f"{page}.md").exists():
            return f"[{words}]({self.site}/{page}.html)"
        return words

    def equation(self, mention: re.Match) -> str:
        return mention[0]

    def role(self, name: str, text: str) -> str:
        if name != "term":
            self.fault(f"a problem cannot use the role {{{name}}} away from its page")
        return text.partition("<")[0].strip()

    def statements(self) -> list[Statement]:
        text = (ROOT / f"{self.docname}.md").read_text(encoding="utf-8")
        if spoilt := re.findall(r"\{solution(?:-start)?\} *(prob-\S+)", text):
            self.fault(f"gives away the solution of {spoilt[0]}")
        found = []
        for box in FENCE.finditer(text):
            if label := LABEL.search(box["options"]):
                so_far = EXERCISE.findall(text, 0, box.end())
                place = sum(":nonumber:" not in options for options in so_far)
                body = self.markdown(box["body"]).strip()
                found.append(Statement(label=label[1], place=place, text=body))
        return found


def cited_equations(text: str) -> list[str]:
    """The displays of the paper's equations that the text cites by number."""
    tagged = {}
    for page in sorted(ROOT.glob("book/*.md")):
        for display in re.findall(r"\$\$.+?\$\$", page.read_text(encoding="utf-8"), re.DOTALL):
            if tag := equations.TAG.search(display):
                tagged[tag[1]] = display
    mentions = " ".join(equations.MENTION.findall(text))
    numbers = set(equations.LINK.findall(mentions))
    return [tagged[number] for number in sorted(numbers, key=int)]
