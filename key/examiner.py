"""Runs inside a student's kernel, to put one hidden test to the names that are defined there."""

import json
import numbers
import pathlib

import numpy as np

MOST_NUMBERS = 1000  # no answer has more, so there is no need to report a larger one


def flat(answer):
    """An answer's numbers in one list, to compare with a common mistake's. Empty if it has none."""
    try:
        if hasattr(answer, "num_qubits"):  # a circuit, whose global phase means nothing
            from qiskit.quantum_info import Operator

            matrix = Operator(answer).data
            answer = np.angle(np.linalg.eigvals(matrix / matrix[0, 0]))
            answer.sort()
        if isinstance(answer, numbers.Number) or np.size(answer) <= MOST_NUMBERS:
            return np.array(answer, dtype=complex).real.ravel().tolist()
    except Exception:
        pass
    return []


def watched(function, results):
    """The function, which now also adds the numbers that it returns to `results`."""

    def call(*arguments):
        result = function(*arguments)
        results.extend(flat(result))
        return result

    return call


def examine(source, names, student, as_numbers):
    missing = [name for name in names if name not in student]
    if missing:
        return {"outcome": "undefined", "missing": missing}
    scope = {}
    exec(source, scope)
    seen = {}
    try:
        arguments = []
        for name in names:
            answer = as_numbers(student[name])
            seen[name] = [] if callable(answer) else flat(answer)
            arguments.append(watched(answer, seen[name]) if callable(answer) else answer)
        scope["hidden_test"](*arguments)
    except AssertionError:
        return {"outcome": "wrong", "seen": seen}
    except Exception as error:
        return {"outcome": "error", "error": type(error).__name__, "message": str(error)}
    return {"outcome": "passed", "seen": seen}


def report(file, **test):
    pathlib.Path(file).write_text(json.dumps(examine(**test)), encoding="utf-8")
