"""The generators and closed forms that a binary tree's case file may name."""

from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.library.building import Draws, between, close_rows, order, zeros
from mamverify.models.tree import BinaryTree
from mamverify.numerics.exact import Exact


def _closed(death: Exact, local: Exact, birth: Exact) -> BinaryTree:
    birth = birth.reshape(len(death), -1)
    close_rows(local, death[:, None], birth)
    return BinaryTree(death=death, local=local, birth=birth)


def nine_phases(delta: Fraction) -> BinaryTree:
    """Two cycles of four fertile phases, and between them the only phase that dies."""
    between("delta", delta, 0)
    local, birth = zeros(9), np.zeros((9, 9, 9), dtype=object)
    for i in range(4):
        local[i, (i + 1) % 4] = local[5 + i, 5 + (i + 1) % 4] = Fraction(6, 1000)
        birth[i, i, 4], birth[5 + i, 4, 5 + i] = delta / 100, Fraction(4, 100)
    local[3, [4, 5]] = local[8, [0, 4]] = Fraction(1, 1000)
    newborn = np.array([Fraction(1, 10), 0, 0, 0, Fraction(9, 10), 0, 0, 0, 0])
    birth[4] = Fraction(5, 100) * np.outer(newborn, newborn)
    return _closed(np.eye(9, dtype=object)[4], local, birth)


def three_phases(p: Fraction) -> BinaryTree:
    """Supercritical only for p in the middle of its range."""
    if not 0 <= p <= 1:
        raise ModelError(f"p must be from 0 to 1, not {p}")
    local, birth = zeros(3), np.zeros((3, 3, 3), dtype=object)
    local[2, 1] = 1
    birth[0, 1, 1] = birth[1, 2, 2] = 9 * (1 - p)
    birth[0, 2, 0] = birth[0, 2, 2] = 9 * p / 2
    birth[1, 0, 0] = 9 * p
    return _closed(np.array([1, 1, 9], dtype=object), local, birth)


def birth_death(load: Fraction) -> BinaryTree:
    """Each individual splits at rate `load` and dies at rate 1."""
    return BinaryTree(death=1, local=-1 - between("load", load, 0), birth=load)


def birth_death_answer(_context: Any, load: Fraction) -> list[list[Fraction]]:
    return [[min(1 / load, Fraction(1))]]


def dense(m: int, load: Fraction, seed: int) -> BinaryTree:
    """Random rates. Births outweigh deaths by `load` on average, but not phase by phase."""
    m, draws = order(m, most=200), Draws(seed)
    birth = draws.integers(1, 9, m, m, m) * (float(between("load", load, 0)) / m**2)
    return BinaryTree(
        death=draws.integers(1, 9, m),
        local=draws.integers(1, 9, m, m) / m,
        birth=birth,
        time="continuous",
        rows="normalize",
    )


def _passage_tree(fall: Exact, rise: Exact, G: Exact) -> BinaryTree:
    """The tree whose Depth iterates are G_n / G, where G_(n+1) = fall + rise G_n^2 is Neuts'.

    An individual in phase (i, j) is a passage one level down from phase i, given that it ends in
    phase j. It dies if it falls at once. If it rises, to phase k, it splits into the passages
    (k, h) and (h, j). Every entry of G must be positive.
    """
    m = len(G)
    birth = np.zeros((m,) * 6, dtype=G.dtype)
    for i, j, k, h in np.ndindex(m, m, m, m):
        birth[i, j, k, h, h, j] = rise[i, k] * G[k, h] * G[h, j] / G[i, j]
    return BinaryTree(death=(fall / G).ravel(), birth=birth.reshape(m * m, -1))


def neuts() -> BinaryTree:
    """The passages of BuTools' worked QBD, whose G is rational."""
    stay = np.array([[12, 5], [3, 6]], dtype=object) * Fraction(1, 57)
    down, up = np.array([[0, 0], [3, 4]]), np.array([[1, 0], [2, 0]])
    G = np.array([[3, 4], [3, 4]], dtype=object) * Fraction(1, 7)
    return _passage_tree(stay @ down, stay @ up, G)
