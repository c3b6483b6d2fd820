"""Proven bounds on R_0 and G_1 of a level-dependent QBD."""

from typing import Any

from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.level_dependent.matrices import passage_matrix
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.narrowing import narrowed


def rate_matrix_bounds(model: LevelDependentQBD, digits: int) -> Enclosure:
    return narrowed(lambda working: passage_matrix(model, "R", BallNumbers(working)), digits)


def rate_matrix_in_floats(model: LevelDependentQBD) -> Any:
    return passage_matrix(model, "R", BoundNumbers())
