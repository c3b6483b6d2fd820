"""The matrices that follow from a model's own: R, U, K and T, and the like."""

from functools import singledispatch
from typing import Any

import numpy as np

from mamverify.laws.continuous.fluid import phase_times
from mamverify.laws.law import MatrixOf
from mamverify.laws.level_dependent.matrices import passage_matrix
from mamverify.laws.linear import System, solver
from mamverify.laws.numbers import Numbers
from mamverify.laws.perron import growth_rate, perron_root
from mamverify.laws.repeating import records
from mamverify.models.equation import from_above, from_below
from mamverify.models.fluid.base import PsiModel
from mamverify.models.gim1 import GIM1
from mamverify.models.giph1 import GIPH1
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.numerics.exact import to_rationals
from mamverify.numerics.graphs import reachable
from mamverify.numerics.unproved import NotProved


@singledispatch
def derived_matrix(model: Model, name: str, _numbers: Numbers, _matrix_of: MatrixOf) -> Any:
    """The matrix `name`, which is not the model's own."""
    raise NotProved(f"there is no proof for {name} of a {model.family} model")


@derived_matrix.register
def _(model: LevelChain, name: str, numbers: Numbers, matrix_of: MatrixOf) -> Any:
    (first, local, *others), X = numbers.blocks(model.row), matrix_of(model)
    if name == "decay_rate":
        return _decay_rate(model, [local, *others], X, numbers)
    if name == "R":
        returns, up = local + others[0] @ X, others[0]
        if model.is_proven_recurrent:
            return System(numbers, returns, numbers.row_sums(first)).solve(up)
        return solver(numbers, -returns).solve(up)
    if model.time == "discrete":  # 1 is added exactly, so that a zero stays one
        stays = to_rationals(model.row.exact[0][1].diagonal()) + 1
        identity = np.eye(model.order, dtype=bool)
        local = numbers.off_diagonal(local) + numbers.where(
            numbers.matrix(stays[None, :]), identity
        )
    return (from_above if isinstance(model, GIM1) else from_below)([local, *others], X)


def _decay_rate(model: LevelChain, blocks: list[Any], X: Any, numbers: Numbers) -> Any:
    """Over all phases, as for a chain with no distribution. The first block is the local one."""
    if isinstance(model, GIM1):
        return perron_root(numbers, X)
    returns, *climbs = records(blocks, [X], 0)
    stays = solver(numbers, -returns)
    rate = growth_rate(numbers, [*map(stays.solve, climbs)])
    return numbers.each(lambda per_group: per_group.root(model.group), rate)


@derived_matrix.register
def _(model: LevelDependentQBD, name: str, numbers: Numbers, _matrix_of: MatrixOf) -> Any:
    return passage_matrix(model, name, numbers)


@derived_matrix.register
def _(model: PsiModel, name: str, numbers: Numbers, matrix_of: MatrixOf) -> Any:
    """A closed class has a singular K if its drift is 0 or more, and a singular U if 0 or less.

    Where that block has one entry, it is a zero that no pattern shows.
    """
    if name == "phase_times":
        return phase_times(model.fluid, matrix_of(model), numbers)
    if name == "decay_rate":
        if model.is_conservative and max(model.phases.proven_signs) >= 0:
            return numbers.zeros(1, 1)
        K = derived_matrix(model, "K", numbers, matrix_of)
        times = solver(numbers, -K).solve(numbers.identity(K.shape[0]))
        return numbers.ones(1) / perron_root(numbers, times)
    matrix = numbers.equation(model).companion(name, matrix_of(model))
    phases, sign = (model.fluid.rising, 1) if name == "K" else (model.fluid.falling, -1)
    keep = np.ones(matrix.shape, dtype=bool)
    for index, closed in enumerate(model.phases.classes):
        (own,) = np.nonzero(np.isin(phases, closed))
        is_lone = len(own) == 1 and not model.fluid.row.deficit[closed].any()
        if is_lone and sign * model.phases.proven_signs[index] >= 0:
            keep[own[0], own[0]] = False
    return numbers.where(matrix, keep)


@derived_matrix.register
def _(model: GIPH1, _name: str, numbers: Numbers, matrix_of: MatrixOf) -> Any:
    """At a load of 1 or more, T is singular on the phases that a service can enter."""
    exact, R = model.exact_equation(), matrix_of(model)
    equation, keep = exact.map(numbers.matrix), np.ones(R.shape, dtype=bool)
    (entered,) = np.nonzero(reachable(exact.S != 0)[exact.alpha[0] != 0].any(axis=0))
    if len(entered) == 1 and model.recurrence != "positive":
        keep[entered[0], entered[0]] = False
    return numbers.where(equation.S + R @ equation.s @ equation.alpha, keep)
