"""A model's exact equation in wide bounds, made with no rational for each entry if it can be."""

from dataclasses import replace
from functools import partial, singledispatch
from typing import Any

import numpy as np

from mamverify.models.equation import Equation
from mamverify.models.fluid.model import Fluid
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.models.rows import BlockRow
from mamverify.numerics.exact import to_rationals
from mamverify.numerics.wide_bounds import WideBounds


@singledispatch
def wide_equation(model: Model, scale: float = 1) -> Equation[WideBounds]:
    """Times a power of two. Only the coefficients that F uses are sure to hold the exact ones."""
    equation: Equation[WideBounds] = model.exact_equation().map(partial(WideBounds.of, scale=scale))
    return equation


@wide_equation.register
def _of_chain(model: LevelChain, scale: float = 1) -> Any:
    return replace(model.float_equation().map(WideBounds.at), blocks=(*_blocks(model.row, scale),))


@wide_equation.register
def _of_fluid(model: Fluid, scale: float = 1) -> Any:
    if len(model.still) or not model.is_conservative:
        return wide_equation.dispatch(Model)(model, scale)
    (T,), speeds = _blocks(model.row, scale), abs(model.exact_rates)[:, None]
    if (speeds != 1).any():
        T *= WideBounds.of(1 / to_rationals(speeds))
    sides = {"p": model.rising, "m": model.falling}
    blocks = {f"T{a}{b}": T[np.ix_(sides[a], sides[b])] for a in sides for b in sides}
    return replace(model.float_equation().map(WideBounds.at), **blocks)


def _blocks(row: BlockRow, scale: float) -> list[WideBounds]:
    return row.wide if scale == 1 else row.wide_times(scale)
