"""The Lanczos method against dense diagonalisation."""

import numpy as np
import pytest

from cqpe_hw.classical.lanczos import lanczos, nearest_eigenpairs


def hermitian(size, *, imaginary=False):
    real, other = np.random.default_rng(1).normal(size=(2, size, size))
    matrix = real + 1j * other if imaginary else real
    return matrix + matrix.conj().T


@pytest.mark.parametrize("imaginary", [False, True])
def test_the_lines_of_a_start_are_those_of_the_matrix(imaginary):
    matrix = hermitian(40, imaginary=imaginary)
    energies, vectors = np.linalg.eigh(matrix)
    start = np.arange(40.0)
    space = lanczos(matrix.dot, start, steps=100, floor=1e-10)
    assert space.energies == pytest.approx(energies)
    assert space.weights == pytest.approx(np.abs(start @ vectors) ** 2 / (start @ start))


def test_a_residual_is_that_of_its_vector():
    matrix = hermitian(40)
    space = lanczos(matrix.dot, np.ones(40), steps=8, floor=1e-10)
    rows = space.vectors(np.arange(8))
    left = rows @ matrix - space.energies[:, None] * rows
    assert space.residuals == pytest.approx(np.linalg.norm(left, axis=1))


def test_the_nearest_eigenpair_is_found_unless_the_start_is_far_from_all():
    matrix = hermitian(60)
    energies, vectors = np.linalg.eigh(matrix)
    near = vectors.T[[0, -1]] + 0.01
    found, rows = nearest_eigenpairs(matrix.dot, near, tolerance=1e-7, overlap=0.9)
    assert found == pytest.approx(energies[[0, -1]])
    assert np.diag(rows @ vectors[:, [0, -1]]) == pytest.approx(1)
    between = vectors.T[[0]] + vectors.T[[7]]
    assert nearest_eigenpairs(matrix.dot, between, tolerance=1e-7, overlap=0.9) is None
