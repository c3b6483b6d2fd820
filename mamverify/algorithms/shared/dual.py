"""Which dual a GI/M/1-type chain takes, and what is known of it before its rates are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mamverify.algorithms.shared.roots import has_other_root
from mamverify.algorithms.step import Step
from mamverify.errors import ModelError
from mamverify.models.gim1 import GIM1
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.mg1 import MG1
from mamverify.numerics.exact import Floats
from mamverify.numerics.scalars import SMALLEST_FLOAT

M = TypeVar("M")

_REVERSED = {"positive": "transient", "null": "null", "transient": "positive"}


def dual_name(model: GIM1, name: str) -> str | None:
    """The name "auto" gives the positive recurrent dual, and None for a model without one."""
    if not model.has_dual:
        if name == "auto":
            return None
        raise model.lacks_dual(f'dual="{name}"')
    wants_bright = name == "bright" or (name == "auto" and model.recurrence == "positive")
    if wants_bright and has_other_root(model):
        return "bright"
    if name == "bright":
        raise ModelError(
            'Bright\'s dual needs a root tau, and this model has none; use "ramaswami"'
        )
    return "ramaswami"


class DualChain(MG1):
    """A dual with rounded rates. Its moves and its recurrence follow exactly from `model`."""

    def __init__(self, model: GIM1, name: str, blocks: Floats) -> None:
        moves = model.row.stack.transpose(0, 2, 1) > 0
        rates = np.where(moves, np.maximum(blocks, SMALLEST_FLOAT), blocks)
        super().__init__(rates, time="continuous", rows="normalize")
        self.time = model.time
        self._recurrence = model.recurrence if name == "bright" else _REVERSED[model.recurrence]

    @property
    def recurrence(self) -> str:
        return self._recurrence


@dataclass(frozen=True, eq=False)
class WeightedEquation(GEquation[M]):
    """The blocks are D A D^-1, for the blocks A of `model` and D = diag(`weights`), a column.

    So is the solution, and an algorithm's rounding errors are then small in that scaling.
    """

    weights: M


def converted(yielded: Any, to_R: Callable[[Any], Any]) -> Any:
    """What an algorithm yields for G of the dual, as the same for R."""
    return yielded.then(to_R) if isinstance(yielded, Step) else to_R(yielded)
