"""Each way to a polynomial of the projection's matrix, against that matrix written out."""

import numpy as np
import pytest
from scipy import sparse
from support import distance

from qrbf._numerics import deflation, squeezed
from qrbf.inversion.series import polynomial

LOW = 1e-4
P = polynomial(LOW, 0.02, shifted=True)


def written_out(matrix, b, corner):
    s = np.eye(len(b)) - (1 - np.sqrt(0.5)) * np.outer(b, b)
    eigenvalues, vectors = np.linalg.eigh(s @ matrix @ s + corner * np.outer(b, b))
    return vectors @ (P(eigenvalues.clip(0, 1)) * (b @ vectors))


@pytest.mark.parametrize("way", ["reduction", "products", "eigenbasis", "deflation"])
@pytest.mark.parametrize("m", [1, 2, 120])
def test_every_way_gives_the_polynomial_and_its_form(rng, monkeypatch, way, m):
    eigenvalues = np.append(np.geomspace(LOW, 0.02, m), [0.5, 0.9])[-m:]
    basis, _ = np.linalg.qr(rng.standard_normal((m, m)))
    matrix = basis * eigenvalues @ basis.T
    b = rng.standard_normal((m, 3))
    b /= np.linalg.norm(b, axis=0)
    b[:, 2] = 0  # a column of zeros needs no run, but is carried along
    corner = np.array([1e-3, 0.3, 0.01])

    monkeypatch.setattr(squeezed.Squeezed, "_should_reduce", lambda *_: way == "reduction")
    monkeypatch.setattr(squeezed.Squeezed, "_should_multiply", lambda *_: way != "eigenbasis")
    if way == "deflation":
        monkeypatch.setattr(squeezed, "EXACT_ROWS", 0)
        monkeypatch.setattr(deflation, "LONG", 0)
    simulator = squeezed.Squeezed(sparse.csr_array(matrix), (LOW, 1.0), progress=False)

    for corners in (corner, corner / 2):  # the second search run finds its reduction stored
        exact = np.transpose(
            [written_out(matrix, *each) for each in zip(b.T, corners, strict=True)]
        )
        assert distance(simulator.apply(P, P.degree, b, corners, 1e-9), exact) < 1e-8
        form = simulator.form(P, P.degree, b, corners, 1e-9)
        assert form == pytest.approx(np.sum(b * exact, axis=0), rel=1e-8)
