"""The Stein equation X = C + AXB, summed as its series."""

from collections.abc import Iterator

import numpy as np

from mamverify.errors import Breakdown
from mamverify.numerics.exact import Floats
from mamverify.numerics.progress import tick
from mamverify.numerics.thin_products import submatrix

_MAX_DOUBLINGS = 64
_ROUGH_DOUBLINGS = 20
_KEPT_BYTES = 2**27


class SteinSeries:
    """X = sum of A^k C B^k, by Smith's doubling.

    For nonnegative A and B the error in each entry is small beside that entry of the series for
    |C|, which no Schur method offers. Powers are kept, so later solves cost half as much.
    """

    def __init__(self, left: Floats, right: Floats, scale: Floats) -> None:
        """A column that is zero in both `scale` and B must be zero in every C."""
        # Only these rows of X feed back into it, so the series is summed for them alone.
        self._rows = np.flatnonzero(left.any(axis=0))
        self._columns = np.flatnonzero(scale.any(axis=0) | right.any(axis=0))
        self._left = submatrix(left, np.arange(len(left)), self._rows)
        self._right = submatrix(right, self._columns, self._columns)
        self._powers = [(submatrix(left, self._rows, self._rows), self._right)]

    def __call__(self, constant: Floats, is_rough: bool = False) -> Floats:
        """A rough sum is for a positive C. It stops once a term is below half of that."""
        first = submatrix(constant, self._rows, self._columns)
        total = self._rough_sum(first) if is_rough else self._sum(first)
        if total.shape == constant.shape:
            return total
        whole = constant.copy()
        whole[:, self._columns] += self._left @ (total @ self._right)
        return whole

    def _sum(self, total: Floats) -> Floats:
        for count, (left, right) in enumerate(self._doublings(_KEPT_BYTES), 1):
            term = left @ total @ right
            if count >= len(self._powers):
                if not np.isfinite(term).all():
                    break
                # Small terms prove nothing while the powers have not begun to shrink.
                is_small = (abs(term) <= 2**-53 * abs(total)).all()
                if is_small and (_norm(left) * _norm(right) < 0.5 or not term.any()):
                    return total
            total = total + term
        raise Breakdown("the Stein series does not converge in float64")

    def _rough_sum(self, first: Floats) -> Floats:
        total = first
        for count, (left, right) in zip(range(_ROUGH_DOUBLINGS), self._doublings(0), strict=False):
            terms = left @ total @ right
            total = total + terms
            if (terms <= 2.0 ** (count - 1) * first).all():
                return total
        raise Breakdown("the Stein series converges too slowly for a rough sum")

    def _doublings(self, kept_bytes: int) -> Iterator[tuple[Floats, Floats]]:
        """The powers 1, 2, 4, ... of A and B."""
        for count in range(_MAX_DOUBLINGS):
            tick(f"doubling {count + 1}")
            if count < len(self._powers):
                left, right = self._powers[count]
            else:
                left, right = left @ left, right @ right
                if count * (left.nbytes + right.nbytes) < kept_bytes:
                    self._powers.append((left, right))
            yield left, right


def _norm(matrix: Floats) -> float:
    return float(abs(matrix).sum(axis=1).max(initial=0))
