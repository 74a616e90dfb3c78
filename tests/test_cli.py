import dataclasses
import errno
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import qrbf
from qrbf.claims import CLAIMS, Finding, tools
from qrbf.cli import main


def test_the_json_holds_each_claims_figures_and_exponents(capsys):
    status = main(["verify", "--json", "--seed", "7", "swap-precision", "truncation", "qram"])
    out, err = capsys.readouterr()
    printed = json.loads(out, parse_constant=pytest.fail)
    rows = printed.pop("claims")
    assert (status, err, printed) == (0, "", {"version": qrbf.__version__, "seed": 7})
    assert [row["cause"] for row in rows] == ["squared-overlap", None, None]
    found = [(row["verdict"], row["evidence"], bool(row["proof"])) for row in rows]
    assert found == [
        ("fails", "measured", False),
        ("holds", "proved", True),
        ("assumption", "assumed", False),
    ]
    assert rows[0]["figures"] == CLAIMS["swap-precision"].measure(7).figures
    assert len(rows[0]["exponents"]) == 3
    for name, fit in rows[0]["exponents"].items():
        slope = np.polyfit(np.log(fit["x"]), np.log(fit["y"]), 1)[0]
        assert rows[0]["figures"][name] == fit["value"] == pytest.approx(slope, abs=1e-9)
        assert fit["uncertainty"] > 0


@pytest.mark.parametrize(
    ("third", "count"),
    [
        ("truncation", "fails: 2 (from 1 cause), holds: 1"),
        ("basis-state", "fails: 3 (from 2 causes)"),
    ],
)
def test_the_count_gives_the_failures_and_their_causes(capsys, third, count):
    assert main(["verify", "swap-sign", "swap-precision", third]) == 0
    out = capsys.readouterr().out
    assert f"\n{count}\n" in out and out.count("Cause     squared-overlap: The swap test") == 2


def test_a_differing_verdict_exits_with_1(monkeypatch, capsys):
    monkeypatch.setitem(CLAIMS, "overlap", dataclasses.replace(CLAIMS["overlap"], recorded="fails"))
    assert main(["verify", "truncation", "--seed", "1", "overlap"]) == 1
    out = capsys.readouterr().out
    assert "2/2" in out and "Differing from the record: overlap\n" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["verify", "truncaton"], "Close matches: truncation"),
        (["verify", "swap"], "swap-precision"),
        (["verify", "zzz", "--json"], "The ids are"),
        (["verify", "Eq. 1"], "no claim is about 'Eq. 1'"),
        (["verify", "Eq."], "unknown claim id"),
        (["verify", " "], "unknown claim id"),
        (["verify", "--seed", "-1"], "--seed"),
        (["verify", "--seed", "x"], "--seed"),
        (["verify", "--fast"], "--fast"),
        ([], "required"),
    ],
)
def test_a_wrong_call_exits_with_2(capsys, words, message):
    with pytest.raises(SystemExit) as stop:
        main(words)
    out, err = capsys.readouterr()
    assert (stop.value.code, out) == (2, "") and message in err


@pytest.fixture
def instant(monkeypatch):
    """Make every check return at once, with its own statement as its summary."""
    for id, claim in CLAIMS.items():
        finding = Finding(True, claim.statement)
        stand_in = dataclasses.replace(claim, check=lambda rng, f=finding: f, recorded="holds")
        monkeypatch.setitem(CLAIMS, id, stand_in)


@pytest.mark.parametrize(
    ("words", "ids"),
    [
        (["Eq. 10"], ["truncation"]),
        (["eq", "10", "truncation"], ["truncation"]),
        (["equation (10)", "overlap", "Lemma", "3"], ["truncation", "overlap", "kernel-bounded"]),
        (["Eq. 29"], ["entry-oracle"]),
        (["Eqs. 28 to 31"], ["distance-amplitude", "entry-oracle", "oracle-uncomputation"]),
        (["Eqs.", "9-10,", "16"], ["tail-bound", "truncation", "lmr-step"]),
        (["Lemma 1 and Table 1"], ["inverse-perturbation", "global-definite"]),
        (["Section 4.1.2"], ["lmr-step", "lmr-copies"]),
        (["§5"], ["ill-conditioning", "filter"]),
    ],
)
def test_a_place_finds_its_claims(instant, capsys, words, ids):
    assert main(["verify", "--json", *words]) == 0
    assert [row["id"] for row in json.loads(capsys.readouterr().out)["claims"]] == ids


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_every_claim_is_readable_without_greek(instant, monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["verify"]) == 0
    text = sys.stdout.buffer.getvalue().decode(encoding)
    assert "kappa" in text and "sqrt" in text
    assert not any(mark in text for mark in ("\\N{", "\\u", "?", "[modifier", "[superscript"))


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_check_that_raises_exits_with_3_and_the_rest_run(monkeypatch, capsys, flags):
    broken = dataclasses.replace(CLAIMS["overlap"], check=lambda rng: 1 / 0)
    monkeypatch.setitem(CLAIMS, "overlap", broken)
    assert main(["verify", "overlap", "truncation", *flags]) == 3
    out, err = capsys.readouterr()
    assert "overlap" in err and "ZeroDivisionError" in err and "The error reaches" in out


def test_a_differing_verdict_outranks_a_check_that_raises(monkeypatch):
    for id, change in ("overlap", {"check": lambda rng: 1 / 0}), ("qram", {"recorded": "fails"}):
        monkeypatch.setitem(CLAIMS, id, dataclasses.replace(CLAIMS[id], **change))
    assert main(["verify", "overlap", "qram"]) == 1


def test_an_undecided_exponent_differs_and_shows_its_points(monkeypatch, capsys):
    def check(rng):
        return Finding(tools.exponent([1, 10], [1, 100]).nearest(1, 2) == 2, "")

    monkeypatch.setitem(CLAIMS, "overlap", dataclasses.replace(CLAIMS["overlap"], check=check))
    assert main(["verify", "overlap", "--json"]) == 1
    (row,) = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["claims"]
    assert row["verdict"] == "undecided"
    fit = {"value": 2, "uncertainty": None, "x": [1, 10], "y": [1, 100]}
    assert row["exponents"] == {"exponent": fit}


def test_the_module_ends_quietly_when_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "qrbf", "verify", "truncation"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


class Failing(io.TextIOWrapper):
    """A real file, since the command redirects its descriptor, on which every write fails."""

    code = None

    def write(self, text):
        raise OSError(self.code, os.strerror(self.code))


@pytest.mark.parametrize(
    ("platform", "code", "quiet"),
    [
        ("linux", errno.EPIPE, True),
        ("win32", errno.EPIPE, True),
        ("win32", errno.EINVAL, True),  # what Windows raises on a closed pipe
        ("linux", errno.EINVAL, False),
        ("win32", errno.ENOSPC, False),
    ],
)
def test_only_a_closed_pipe_ends_quietly(monkeypatch, tmp_path, platform, code, quiet):
    with Failing((tmp_path / "out").open("wb"), "utf-8") as out, monkeypatch.context() as patch:
        out.code = code
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "platform", platform)
        if quiet:
            assert main(["verify", "qram"]) == 141
        else:
            with pytest.raises(OSError, match=os.strerror(code)):
                main(["verify", "qram"])


def test_the_version(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"qrbf {qrbf.__version__}\n")


def test_premises_come_first_and_once(instant, capsys):
    assert main(["verify", "cutoff-growth", "--premises", "Eq. 12", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["claims"]
    assert [(row["id"], row["rests_on"]) for row in rows] == [
        ("tail-bound", []),
        ("truncation", ["tail-bound"]),
        ("cutoff-growth", ["truncation"]),
        ("product-error", ["truncation"]),
    ]


def test_the_plain_output_counts_the_premises_that_it_left_out(instant, capsys):
    main(["verify", "Theorem 1", "--premises"])
    whole = capsys.readouterr().out
    assert "36/36" in whole and "smallest-eigenvalue" in whole and "--premises" not in whole
    main(["verify", "Theorem 1"])
    assert "uses 31 more claims. Add --premises" in capsys.readouterr().out


def test_a_verdict_is_printed_with_its_condition(instant, capsys):
    main(["verify", "global-evaluation"])
    assert "is an absolute error" in capsys.readouterr().out


def test_the_ledger_is_the_same_without_docstrings_and_asserts(capsys):
    words = ["verify", "--json", "norm-bound", "qram"]
    texts = "[[c.statement, c.repair] for c in CLAIMS.values()]"
    program = (
        "import json; from qrbf.claims import CLAIMS; from qrbf.cli import main; "
        f"print(json.dumps({texts})); main({words})"
    )
    run = subprocess.run([sys.executable, "-OO", "-c", program], capture_output=True, check=True)
    ledger, _, output = run.stdout.partition(b"\n")
    assert json.loads(ledger) == [[c.statement, c.repair] for c in CLAIMS.values()]
    main(words)
    stripped, usual = (json.loads(out)["claims"] for out in (output, capsys.readouterr().out))
    assert [row["summary"] for row in stripped] == [row["summary"] for row in usual]
