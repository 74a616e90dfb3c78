"""The command line: ``qrbf verify`` measures the paper's claims."""

from __future__ import annotations

import argparse
import errno
import json
import math
import os
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qrbf import __version__, claims
from qrbf._base.messages import readable
from qrbf.claims import _places
from qrbf.claims.tools import Exponent

__all__ = ["main"]

# The exit statuses. A wrong command gets 2, from argparse.
_AS_RECORDED = 0
_DIFFERS = 1
_RAISED = 3
_READER_LEFT = 141  # what a shell reports for any program whose reader has gone

# Paragraphs follow the terminal's width, within the range that reads well.
_NARROWEST = 50
_WIDEST = 110

#: One measured claim, with the keys that the JSON has.
_Result = dict[str, Any]


class _Request(NamedTuple):
    """What the command asks for."""

    chosen: list[claims.Claim]
    seed: int
    as_json: bool


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if every measured verdict is the recorded one, and 1 if one differs.

    A wrong call exits with 2. If a check raises, the others still run, and the status is 3 unless
    one of them differs. If the reader of the output leaves early, as ``head`` does, the command
    ends quietly with 141.
    """
    try:
        try:
            return _verify(_parse(argv))
        finally:
            sys.stdout.flush()
    except OSError as error:
        if not _reader_left(error):
            raise
        # Python flushes once more as it exits, and must find somewhere to write.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stdout.fileno())
        os.close(nowhere)
        return _READER_LEFT


def _reader_left(error: OSError) -> bool:
    """Say whether a write failed on a closed pipe, which Windows reports as an invalid argument."""
    on_windows = sys.platform == "win32"
    return isinstance(error, BrokenPipeError) or (on_windows and error.errno == errno.EINVAL)


def _parse(argv: Sequence[str] | None) -> _Request:
    parser = argparse.ArgumentParser(prog="qrbf", description="Quantum RBF methods, simulated.")
    parser.add_argument("--version", action="version", version=f"qrbf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    verify = commands.add_parser(
        "verify",
        help="measure the claims of Cui and Xiang's paper",
        description="Measure the claims of Cui and Xiang's paper. The exit status is 0 when every "
        "measured verdict equals the recorded one, 1 when one differs, 2 for a wrong command, and "
        "3 when none differs but a check raises an error.",
        epilog=f"ids: {', '.join(claims.CLAIMS)}",
    )
    verify.add_argument(
        "ids",
        nargs="*",
        metavar="CLAIMS",
        help="ids, or places in the paper such as 'Eq. 10', 'Eqs. 27 to 31', 'Theorem 2' or "
        "'Section 4.1' (default: all)",
    )
    verify.add_argument(
        "--premises",
        action="store_true",
        help="also measure all that these claims rest on in the paper's argument",
    )
    verify.add_argument("--seed", type=int, default=0, metavar="N", help="random seed (default: 0)")
    verify.add_argument("--json", action="store_true", help="print only JSON, with the figures")

    args, later_ids = parser.parse_known_args(argv)  # argparse leaves ids that follow an option
    if any(word.startswith("-") for word in later_ids):
        verify.error(f"unrecognized arguments: {' '.join(later_ids)}")
    if args.seed < 0:
        verify.error(f"--seed must not be negative, not {args.seed}")
    try:
        chosen = _choose(args.ids + later_ids)
    except ValueError as error:
        verify.error(readable(str(error), sys.stderr.encoding))
    if args.premises:
        chosen = claims.premises(chosen) + chosen
    return _Request(chosen=chosen, seed=args.seed, as_json=args.json)


def _choose(words: list[str]) -> list[claims.Claim]:
    """Return the claims that the words name, once each. A place may come with or without quotes."""
    if not words:
        return list(claims.CLAIMS.values())
    unread = " ".join(words).lstrip(" ,")
    named = []
    while True:  # at least once, so that a blank is refused as an unknown id
        place = _places.MENTION.match(unread)
        if place:
            named += claims.about(place[0])
            unread = unread[place.end() :].lstrip(" ,").removeprefix("and ")
        else:
            id, _, unread = unread.partition(" ")
            named.append(claims.find(id))
        unread = unread.lstrip(" ,")
        if not unread:
            return list({claim.id: claim for claim in named}.values())


def _verify(request: _Request) -> int:
    """Measure the chosen claims, print them, and return the exit status."""
    if not request.as_json:
        _print(f"{'':8}{'claim':<26}{'verdict':<12}{'evidence':<10}in the paper")
    results = []
    for number, claim in enumerate(request.chosen, start=1):
        result = _measure(claim, request.seed)
        results.append(result)
        if not request.as_json:
            _print_result(result, f"{number}/{len(request.chosen)}")

    raised = [each["id"] for each in results if each["verdict"] == "error"]
    differing = [
        each["id"] for each in results if each["verdict"] not in (each["recorded"], "error")
    ]
    if request.as_json:
        record = {"version": __version__, "seed": request.seed, "claims": _plain(results)}
        print(json.dumps(record, indent=1))
    else:
        _print("\n" + _tally(results))
        if differing:
            _print(f"Differing from the record: {', '.join(differing)}")
        if raised:
            _print(f"Raised an error: {', '.join(raised)}")
        if not differing and not raised:
            _print("Every verdict is the recorded one. One that is only 'measured' has no proof.")
        _mention_premises(request.chosen)

    if differing:
        return _DIFFERS
    return _RAISED if raised else _AS_RECORDED


def _mention_premises(chosen: list[claims.Claim]) -> None:
    """Say how many of the claims that these rest on were not measured."""
    count = len(claims.premises(chosen))
    if count == 1:
        _print("The paper's argument uses 1 more claim. Add --premises to measure it.")
    elif count:
        _print(f"The paper's argument uses {count} more claims. Add --premises to measure them.")


def _tally(results: list[_Result]) -> str:
    """Count the verdicts, and beside the failing ones their causes."""
    verdicts = Counter(each["verdict"] for each in results)
    causes = {each["cause"] for each in results if each["verdict"] == "fails"} - {None}
    parts = []
    for verdict, count in verdicts.most_common():
        part = f"{verdict}: {count}"
        if verdict == "fails" and causes:
            part += " (from 1 cause)" if len(causes) == 1 else f" (from {len(causes)} causes)"
        parts.append(part)
    return ", ".join(parts)


def _measure(claim: claims.Claim, seed: int) -> _Result:
    """Run one check. An error in it becomes the verdict "error", so that the others still run."""
    verdict: str
    try:
        finding = claim.measure(seed)
        verdict = finding.verdict
        summary = finding.summary
        figures = finding.figures
    except Exception as error:
        verdict = "error"
        summary = f"The check raised {type(error).__name__}: {error}"
        figures = {}
        advice = f"For the traceback, call qrbf.claims.find({claim.id!r}).measure({seed})."
        message = f"qrbf verify: {claim.id}: {summary}\n  {advice}"
        print(readable(message, sys.stderr.encoding), file=sys.stderr)
    exponents = {
        name: {"value": power, "uncertainty": power.uncertainty, "x": power.x, "y": power.y}
        for name, power in figures.items()
        if isinstance(power, Exponent)
    }
    return {
        "id": claim.id,
        "verdict": verdict,
        "recorded": claim.recorded,
        "condition": claim.condition,
        "cause": claim.cause,
        "evidence": claim.evidence,
        "proof": claim.proof,
        "place": claim.place,
        "statement": claim.statement,
        "rests_on": claim.rests_on,
        "summary": summary,
        "figures": figures,
        "exponents": exponents,
        "repair": claim.repair,
    }


def _plain(value: Any) -> Any:
    """Return the value in JSON's own types. It has no infinity or NaN, so those become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _print_result(result: _Result, position: str) -> None:
    heading = (
        f"\n{position:>6}  {result['id']:<26}{result['verdict']:<12}"
        f"{result['evidence']:<10}{result['place']}"
    )
    if result["verdict"] != result["recorded"]:
        heading += f"  DIFFERS: recorded as {result['recorded']}"
    _print(heading)
    _print_paragraph("Claim", result["statement"])
    if result["condition"]:
        reading = f"The verdict applies if {result['condition']}, which the paper leaves open."
        _print_paragraph("Reading", reading)
    _print_paragraph("Measured", result["summary"])
    if result["cause"]:
        _print_paragraph("Cause", f"{result['cause']}: {claims.CAUSES[result['cause']].slip}")
    _print_paragraph("Note" if result["recorded"] == "holds" else "Repair", result["repair"])


def _print_paragraph(label: str, text: str | None) -> None:
    if not text:
        return
    columns = shutil.get_terminal_size().columns
    width = min(max(columns, _NARROWEST), _WIDEST) - 1
    margin = f"{'':8}{label:<10}"
    spelt_out = readable(text)  # before wrapping, since "kappa" is wider than its letter
    _print(
        textwrap.fill(spelt_out, width, initial_indent=margin, subsequent_indent=" " * len(margin))
    )


def _print(text: str) -> None:
    print(readable(text), flush=True)
