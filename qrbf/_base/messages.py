"""Text for the user: warnings that point at their line, and symbols for terminals without them.

Refusals and warnings are written in ASCII to begin with, since anyone may print or log them.
"""

from __future__ import annotations

import contextlib
import contextvars
import inspect
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterator

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᴺᵇᵏᵖᵈᵀ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₘ"
_SYMBOLS = {
    **{"−": "-", "–": "-", "—": "--", "·": "*", "×": "x", "±": "+/-", "√": "sqrt ", "∞": "inf"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "∝": "~", "→": "->", "↦": "->", "⊗": "(x)"},
    **{"‖": "||", "⟨": "<", "⟩": ">", "†": "^dag", "′": "'", "½": "(1/2)", "¼": "(1/4)"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "Õ": "O~", "ℓ": "l", "λ": "lambda", "Λ": "Lambda"},
}
_SILENCED: contextvars.ContextVar[tuple[type[Warning], ...]]
_SILENCED = contextvars.ContextVar("silenced", default=())


@contextlib.contextmanager
def silenced(category: type[Warning]) -> Iterator[None]:
    """Drop qrbf's warnings of this category, in this thread alone.

    ``warnings.catch_warnings`` swaps filters that all threads share, and can leave them swapped.
    """
    before = _SILENCED.set((*_SILENCED.get(), category))
    try:
        yield
    finally:
        _SILENCED.reset(before)


def warn(text: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first line outside qrbf, however deep the call that found the cause."""
    if issubclass(category, _SILENCED.get()):
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "qrbf":
        frame = frame.f_back
        level += 1
    warnings.warn(text, category, stacklevel=level)


def readable(text: str, encoding: str | None = None) -> str:
    """Return the text, spelt out in ASCII if the encoding (standard output's) cannot hold it."""
    try:
        text.encode(encoding or getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        text = re.sub(f"[{_RAISED}]+", r"^\g<0>", text)
        text = re.sub(f"[{_LOWERED}]+", r"_\g<0>", text)
        return "".join(map(_spelt, text))
    return text


def _spelt(character: str) -> str:
    """Return the nearest ASCII to one character."""
    if character.isascii() or character in _SYMBOLS:
        return _SYMBOLS.get(character, character)
    plain = unicodedata.normalize("NFKD", character)
    if plain != character:  # a raised, lowered or accented character
        return "".join(_spelt(part) for part in plain if not unicodedata.combining(part))
    name = unicodedata.name(character, "?")
    if name.startswith("GREEK"):
        letter = name.split()[-1]
        return letter.capitalize() if "CAPITAL" in name else letter.lower()
    return "" if unicodedata.combining(character) else f"[{name.lower()}]"
