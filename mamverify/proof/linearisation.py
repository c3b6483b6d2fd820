"""A model's float64 answer and the Newton correction there, which a proof and a verdict share."""

import contextlib
from functools import cached_property

import numpy as np

from mamverify.models.equation import Correction
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.progress import stage
from mamverify.numerics.rounding import MAGNIFIED

SMALLEST_RESOLVED = 1e-305
"""A smaller entry is proved only as closely as one of this size, so to fewer digits or none."""
_SMALL_RESIDUAL = 1e-11
_SMALL_ERROR = 1e-4


class Linearisation:
    """Nothing here is trusted by a proof. Each part raises `ArithmeticError` if it fails."""

    def __init__(self, model: Model, answer: Floats) -> None:
        self.model = model
        self.answer = np.where(model.support, np.maximum(answer, 0), 0)
        is_tiny = model.support & (self.answer < SMALLEST_RESOLVED)
        self.scale = (
            np.where(is_tiny, SMALLEST_RESOLVED, self.answer) if is_tiny.any() else self.answer
        )
        """What the error of each entry is measured against."""

    @cached_property
    def _solver(self) -> Correction:
        with stage("Newton's operator"):
            return self.model.float_equation().correction_solver(self.scale)

    def solve(self, constant: Floats, is_rough: bool = False) -> Floats:
        """The V with -F' V = `constant`. Only the entries on the support count, of both."""
        support = self.model.support
        return np.where(support, self._solver(np.where(support, constant, 0), is_rough), 0)

    @cached_property
    def size(self) -> Floats:
        """F at the answer, with every term taken positive."""
        size: Floats = self.model.float_equation().map(abs).residual(self.scale)
        return size

    @cached_property
    def slack(self) -> Floats:
        """A direction in which each entry of F falls in proportion to its `size`, magnified."""
        return self.solve(self.size * MAGNIFIED)

    @property
    def condition(self) -> float:
        """The most by which an entry's relative error can exceed that of the terms of F."""
        support = self.model.support
        return float((self.slack[support] / MAGNIFIED / self.scale[support]).max(initial=1))

    @property
    def is_close(self) -> bool:
        """Whether every entry is so near the minimal solution that corrections will converge."""
        support = self.model.support
        residual = self.model.float_equation().residual(self.answer)
        worst = (abs(residual[support]) / self.size[support]).max(initial=0)
        with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            # At any other solution F rises in some direction, and the slack is not positive.
            if worst < _SMALL_RESIDUAL and (self.slack[support] > 0).all():
                return bool(worst * self.condition < _SMALL_ERROR)
        return False
