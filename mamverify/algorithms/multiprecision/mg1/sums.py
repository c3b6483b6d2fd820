"""Sums of blocks times powers of a matrix."""

from collections.abc import Sequence

from mamverify.numerics.matrix import Matrix


def horner_sums(blocks: Sequence[Matrix], X: Matrix) -> list[Matrix]:
    """Entry j is the sum of blocks[k] X^(k-j) over k >= j."""
    sums = [blocks[-1]]
    for A in blocks[-2::-1]:
        sums.append(A + sums[-1] @ X)
    return sums[::-1]


def power_sum(blocks: Sequence[Matrix], X: Matrix) -> Matrix:
    """The sum of blocks[k] X^k."""
    return horner_sums(blocks, X)[0]
