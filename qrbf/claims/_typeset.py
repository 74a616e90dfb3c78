"""The ledger's plain text as Markdown, for the book's pages."""

import re

_GREEK = {
    "δ": r"\delta",
    "ε": r"\varepsilon",
    "κ": r"\kappa",
    "σ": r"\sigma",
    "λ": r"\lambda",
    "Λ": r"\Lambda",
}
# A number or a word, followed by a subscript, a power or both: "λ_min", "m^1.9", "κ_eff^(4/3)".
_FORMULA = re.compile(
    r"(?P<base>10|[^\W\d_]+)?(?=_[A-Za-z0]|\^)"
    r"(?:_(?P<subscript>[A-Za-z]+|0))?"
    r"(?:\^(?P<power>-?\d+(?:\.\d+)?|\w+|\([^()]*\)))?"
)


def markdown(text: str) -> str:
    """Return a claim's plain text as Markdown, with its powers and subscripts as mathematics."""
    text = re.sub(r"([\\`*|<>$\[\]])", r"\\\1", text)  # escape Markdown's own marks
    text = re.sub(r"(?<=\d)e\+?(-?)0?(\d+)", r"×10^\1\2", text)  # 3e-04
    text = re.sub(r"(?<=[ (])-(?=\d)", "\N{MINUS SIGN}", text)
    text = re.sub(r"(_[A-Za-z]+)²", r"\1^2", text)
    text = text.replace("₀^", "_0^")
    return _FORMULA.sub(_formula, text)


def link(words: str, section: str) -> str:
    """Return a link to a section of the book, which a claim names as ``page#heading``."""
    page, mark, heading = section.partition("#")
    return f"[{words}]({page}.md{mark}{heading})"


def _formula(found: re.Match[str]) -> str:
    base, subscript, power = found.groups("")
    is_word = len(base) > 2
    tex = rf"\text{{{base}}}" if is_word else _GREEK.get(base, base or "{}")
    if subscript:
        tex += rf"_{{\rm {subscript}}}"
    if power:
        tex += f"^{{{power.strip('()')}}}"
    return f"${tex}$"
