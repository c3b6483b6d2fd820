"""R, U, K and the decay rate of a transform with complex coefficients, against numpy."""

import numpy as np
import pytest

import mamverify as mv

Z = 0.6 + 0.5j
BLOCKS = np.random.default_rng(3).random((4, 3, 3))
BLOCKS /= BLOCKS.sum(axis=(0, 2))[:, None]


def found(solution, *names):
    return [np.array(getattr(solution, name).tolist(), dtype=complex) for name in names]


def radius(matrix):
    return abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize("digits", [None, 18])
def test_a_qbd(digits):
    down, local, up = BLOCKS[0], BLOCKS[1], BLOCKS[2] + BLOCKS[3]
    solution = mv.solve(mv.QBD(down=down, local=local, up=up), z=Z, digits=digits)
    G, R, U = found(solution, "G", "R", "U")
    np.testing.assert_allclose(U, Z * (local + up @ G), atol=1e-14)
    np.testing.assert_allclose(R, Z * (up + R @ local + R @ R @ down), atol=1e-14)
    assert float(solution.decay_rate) == pytest.approx(radius(R), rel=1e-12, abs=0)


@pytest.mark.parametrize("digits", [None, 18])
def test_a_chain_with_jumps(digits):
    solution = mv.solve(mv.MG1(BLOCKS), z=Z, digits=digits)
    G, U = found(solution, "G", "U")
    np.testing.assert_allclose(G, Z * BLOCKS[0] + U @ G, atol=1e-14)
    root = 1 / float(solution.decay_rate)
    coefficients = Z * BLOCKS - np.array([0, 1, 0, 0])[:, None, None] * np.eye(3)
    last = -np.linalg.solve(coefficients[3], np.hstack(coefficients[:3]))
    sizes = np.sort(abs(np.linalg.eigvals(np.vstack([np.eye(6, 9, k=3), last]))))
    assert root == pytest.approx(sizes[3], rel=1e-11, abs=0)


@pytest.mark.parametrize("digits", [None, 18])
def test_a_fluid_model(digits):
    model = mv.Fluid(generator=[[-2, 1, 1], [1, -3, 2], [2, 2, -4]], rates=[1, 1, -1])
    solution, T = mv.solve(model, s=Z, digits=digits), model.generator - Z * np.eye(3)
    Psi, K, U = found(solution, "Psi", "K", "U")
    np.testing.assert_allclose(K, T[:2, :2] + Psi @ T[2:, :2], atol=1e-14)
    np.testing.assert_allclose(U, T[2:, 2:] + T[2:, :2] @ Psi, atol=1e-14)
    assert float(solution.decay_rate) == pytest.approx(
        -np.linalg.eigvals(K).real.max(), rel=1e-12, abs=0
    )
