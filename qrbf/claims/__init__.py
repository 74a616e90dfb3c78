"""The paper's claims, each with a check that measures it.

``checks/`` holds what is about the paper, section by section. The modules beside it are the
machinery: the ledger, the bounds, the search for the cheapest circuit, and the audit.

>>> from qrbf import claims
>>> claims.find("truncation").measure(seed=1).verdict
'holds'
"""

import importlib

from qrbf.claims.checks.causes import CAUSES, Cause
from qrbf.claims.ledger import CLAIMS, Claim, Finding, about, find, premises

__all__ = ["CAUSES", "CLAIMS", "Cause", "Claim", "Finding", "about", "find", "premises"]

# Importing a section enters its claims, so this is the ledger's order, and the paper's.
_SECTIONS = """preliminaries preparation exponentiation inversion error_analysis runtime
compact compact_runtime conclusion"""
for _name in _SECTIONS.split():
    importlib.import_module(f"{__name__}.checks.{_name}")
