"""How a test reads and compares an answer. The notebooks carry copies of these functions."""

import numpy as np


def agrees(found, wanted, rtol=0.005, atol=1e-12):
    """Whether numbers, fractions, arrays or Qobjs match, by default to three digits."""
    if hasattr(found, "full"):
        found = found.full()
    found = np.array(found, dtype=complex).squeeze()
    wanted = np.array(wanted, dtype=complex).squeeze()
    # Without the shapes, NumPy would let an empty list pass for anything.
    return found.shape == wanted.shape and np.allclose(found, wanted, rtol, atol)


def as_numbers(answer):
    """An answer with its Qobjs as arrays, its columns flat, and no zero imaginary parts."""
    import numpy as np

    if hasattr(answer, "full"):
        answer = answer.full().squeeze()
    if isinstance(answer, (list, tuple)):
        return [as_numbers(item) for item in answer]
    if isinstance(answer, (np.ndarray, complex)):
        array = np.asarray(answer).squeeze()
        return np.real_if_close(array, tol=1e-9)[()]  # [()] takes a lone number out of its array
    if callable(answer):
        return lambda *arguments: as_numbers(answer(*arguments))
    return answer


def visible_check(check):
    """Run a check on the answers that its arguments name."""
    import inspect

    names = inspect.signature(check).parameters
    missing = [name for name in names if name not in globals()]
    assert not missing, f"Still to be defined: {missing}"
    check(*[as_numbers(globals()[name]) for name in names])
    print("The answers have the right form. Only the hidden tests check their values.")
