"""Refusals, warnings and tables can be printed whatever the output's encoding."""

import ast
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import qrbf
from qrbf._base.messages import readable, warn
from qrbf.claims._trial import allowing_short_clocks

PACKAGE = Path(qrbf.__file__).parent


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: path.stem)
def test_messages_are_ascii(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    roots = [tree]
    if "claims" in path.parts or path.stem.startswith(("cli", "csv_", "messages", "plots")):
        # These hold other text too, which is drawn, parsed or goes through `readable`.
        roots = [node for node in ast.walk(tree) if isinstance(node, ast.Raise)]
        roots += [n for n in ast.walk(tree) if getattr(getattr(n, "func", 0), "id", 0) == "warn"]
    strings = [
        node.value
        for root in roots
        for node in ast.walk(root)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if id(node) not in docstrings
    ]
    assert [text for text in strings if not text.isascii()] == []


def test_symbols_are_kept_where_they_can_be_and_spelt_out_elsewhere():
    text = "‖Δ‖ ≤ 2ε·Λ₀⁻² for Matérn"
    assert readable(text, "utf-8") == text
    assert readable(text, "ascii") == "||Delta|| <= 2epsilon*Lambda_0^-2 for Matern"


def test_a_search_silences_only_its_own_thread_and_category():
    with warnings.catch_warnings(record=True, action="always") as caught:
        filters = list(warnings.filters)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(int).result()  # the other thread is running before the search starts
            with allowing_short_clocks():
                assert warnings.filters == filters
                warn("dropped", qrbf.SpectrumWarning)
                warn("another category")
                pool.submit(warn, "another thread", qrbf.SpectrumWarning).result()
        warn("afterwards", qrbf.SpectrumWarning)
    texts = [str(warning.message) for warning in caught]
    assert texts == ["another category", "another thread", "afterwards"]
