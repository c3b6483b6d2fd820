"""Reading a user's rates, ends and blocks, with errors that name them as the user did."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, brief, position
from mamverify.models.boundary import Boundary
from mamverify.models.rows import LARGEST_RATE, BlockRow
from mamverify.numerics.exact import (
    Exact,
    exact_matrix,
    exact_vector,
    require_shape,
    require_square,
    to_floats,
    to_rationals,
)
from mamverify.numerics.scalars import nearest_float, rational, read_rational, shown


def read_rates(rates: Any, order: int) -> Exact:
    """A vector, or the diagonal matrix that papers and BuTools use."""
    is_table = hasattr(rates, "toarray") or np.shape(np.array(rates, dtype=object)) == (order,) * 2
    if is_table and order > 1:
        matrix = exact_matrix(rates, "rates")
        if np.count_nonzero(matrix) > np.count_nonzero(matrix.diagonal()):
            raise ModelError("rates must be a vector or a diagonal matrix")
        rates = matrix.diagonal()
    exact = exact_vector(rates, "rates")
    if len(exact) != order:
        raise ModelError(f"rates has {len(exact)} entries, but the generator has {order} phases")
    sizes = abs(to_floats(exact))
    if sizes.max() > LARGEST_RATE:
        where = position((int(sizes.argmax()),))
        raise ModelError(f"rates has a number beyond {LARGEST_RATE:g} in {where}")
    return exact


def read_floor(boundary: Any, order: int, rows: str | None) -> BlockRow:
    if isinstance(boundary, Boundary | Mapping):
        raise ModelError("boundary of a fluid model must be a matrix: its generator at level 0")
    exact = exact_matrix(boundary, "boundary")
    require_shape(exact, "boundary", (order, order), "like the generator")
    return BlockRow({"boundary": exact}, "boundary", "continuous", rows)


def read_top(top: Any) -> fmpq:
    size = None if isinstance(top, bool) else rational(top, "top")
    if size is None or not 1 / LARGEST_RATE <= nearest_float(size) <= LARGEST_RATE:
        raise ModelError(
            f"top must be a positive number, from {1 / LARGEST_RATE:g} to {LARGEST_RATE:g}, "
            f"not {brief(top)}"
        )
    return size


def joined(blocks: Mapping[str, Any], diagonal_sign: int = 1) -> tuple[Exact, int]:
    """Four named blocks as one generator, and the order of the first.

    With `diagonal_sign=-1`, the first and last are negated, as a Riccati equation's A and D are.
    """
    names = list(blocks)
    exact = [exact_matrix(block, name) for name, block in blocks.items()]
    require_square(exact[0], names[0])
    require_square(exact[3], names[3])
    rising, falling = len(exact[0]), len(exact[3])
    reason = f"to fit {names[0]} and {names[3]}"
    require_shape(exact[1], names[1], (rising, falling), reason)
    require_shape(exact[2], names[2], (falling, rising), reason)
    for index, sign in enumerate((diagonal_sign, 1, 1, diagonal_sign)):
        faulty = exact[index] < 0 if sign > 0 else exact[index] > 0
        if index in (0, 3):
            np.fill_diagonal(faulty, False)
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            raise ModelError(
                f"{names[index]} has a {'negative' if sign > 0 else 'positive'} entry, "
                f"{shown(read_rational(exact[index][row, column]))}, in {position((row, column))}"
            )
    if any(block.dtype == object for block in exact):
        exact = [to_rationals(block) for block in exact]
    first, last = (exact[i] if diagonal_sign > 0 else 0 - exact[i] for i in (0, 3))
    return np.block([[first, exact[1]], [exact[2], last]]), rising
