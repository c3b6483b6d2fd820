"""How many digits of the mean, and of a far tail, survive the error in a run's matrix."""

from __future__ import annotations

import contextlib
import math
import warnings
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

from mamverify.evaluation.answers import Unchecked
from mamverify.grading.accuracy import Grader
from mamverify.grading.diagnosis import FAILURES
from mamverify.grading.graders import grader_for
from mamverify.grading.quantities.estimates import Estimates
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.progress import unseen
from mamverify.quantities.landmarks import where_tail_is_below
from mamverify.quantities.quantity import Quantity
from mamverify.solving.solution import Solution

FAR_TAIL = 1e-20
LARGEST_ORDER = 100
"""Beyond this, proving the two numbers would cost more than all the runs on a model."""
_WIDEST_LEAP = 100
_LONGEST_WALK = 500_000  # in levels, times the phases of all the levels that a jump can reach


def _far_point(model: Model) -> int | Fraction | None:
    """With long jumps up, a tail is reached level by level, so a nearer one may have to do."""
    longest = max(model.chain.steps) if isinstance(model.chain, LevelChain) else 1
    width, law = longest * max(model.shape), Estimates(model).law
    if longest == 1 or width <= _WIDEST_LEAP:
        return where_tail_is_below(law, FAR_TAIL)
    farthest = 10 ** max(0, math.floor(math.log10(_LONGEST_WALK / width)))
    return where_tail_is_below(law, FAR_TAIL, most=farthest) or farthest


class Survival:
    """The two numbers of one model, with their references."""

    def __init__(self, model: Model) -> None:
        self.model, self.graders = model, cache(self._graders)

    @cached_property
    def _quantities(self) -> dict[str, Quantity]:
        """By column. A model has none if it is unstable, or has a top and so needs no matrix."""
        model, found = self.model, {}
        if model.unprovable or model.top is not None or max(model.shape) > LARGEST_ORDER:
            return {}
        with contextlib.suppress(*FAILURES):
            mean = Quantity.parse("mean", model)
            mean.require_of(model)
            found["mean_digits"] = mean
            if point := _far_point(model):
                found["tail_digits"] = Quantity.parse(f"tail({point})", model)
        return found

    def _graders(self, digits: int | None) -> dict[str, Grader]:
        """Only a proven value is measured against."""
        found = {}
        with unseen(), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            for column, quantity in self._quantities.items():
                with contextlib.suppress(*FAILURES):
                    found[column] = grader_for(self.model, digits, quantity)
        return {column: grader for column, grader in found.items() if grader.certified}

    def columns(self, solution: Solution) -> dict[str, Any]:
        """A matrix from which the distribution cannot even be computed leaves 0 digits."""
        graders = self.graders(solution.digits)
        row: dict[str, Any] = dict.fromkeys(graders, 0.0)
        if "tail_digits" in graders:
            row["tail_level"] = float((self._quantities["tail_digits"].arguments or (math.nan,))[0])
        law = Unchecked(self.model, solution.digits, solution.engine, lambda _: solution)
        for column, grader in graders.items():
            with contextlib.suppress(*FAILURES):
                value = law.own(self._quantities[column])
                if isinstance(value, Matrix) or (value is not None and np.isfinite(value).all()):
                    row[column] = max(0.0, grader.grade(value).digits)
        return row
