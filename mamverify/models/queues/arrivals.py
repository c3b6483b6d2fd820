"""Markovian arrival processes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.models.closure import Change
from mamverify.models.given import require_one_order, rounding_in
from mamverify.models.laws import PH
from mamverify.models.model import Noise
from mamverify.models.phases import PhaseProcess
from mamverify.models.rows import BlockRow
from mamverify.numerics.exact import Exact, Floats, exact_matrix, require_alike, to_floats
from mamverify.numerics.sparse import Sparse


class MAP:
    """A Markovian arrival process in continuous time, with or without batches.

    Parameters
    ----------
    D0 : matrix
        The rates at which the phase changes with no arrival. Its diagonal is negative, so that the
        rows of all the blocks together sum to zero.
    D1, D2, ... : matrix
        The rates of the moves that bring one customer, two at once, and so on.
    rows : "normalize", optional
        Derive the diagonal of D0 again, as rates that were printed to a few digits need.

    Returns
    -------
    MAP
        With `rate`, the customers per unit of time, and `blocks`, the list D0, D1, ... in float64.

    Examples
    --------
    >>> bursts = mv.MAP([[-4, 1], [1, -1]], [[3, 0], [0, 0]])
    >>> bursts.rate
    1.5
    """

    def __init__(self, D0: Any, D1: Any, *batches: Any, rows: str | None = None) -> None:
        self._read([D0, D1, *batches], "D", rows)

    @classmethod
    def named(cls, letter: str, blocks: list[Any], rows: str | None = None) -> MAP:
        """The same, with blocks that messages call by another letter, such as S0 and S1."""
        process = cls.__new__(cls)
        process._read(blocks, letter, rows)
        return process

    def _read(self, given: list[Any], letter: str, rows: str | None) -> None:
        if rows == "substochastic":
            raise ModelError('a MAP cannot lose probability; rows="normalize" closes its rows')
        first, names = f"{letter}0", [f"{letter}{k}" for k in range(len(given))]
        require_one_order(given)
        self.rounding = rounding_in(given)
        blocks = {name: exact_matrix(b, name) for name, b in zip(names, given, strict=True)}
        require_alike(blocks, first)
        if rows is None and min(blocks[first].diagonal()) >= 0:
            raise ModelError(f"the diagonal of {first} must be negative: time is continuous here")
        if _is_in_slots(list(blocks.values())):
            raise ModelError(
                f"the rows of {first} + {names[1]} sum to 1, as for a queue in slots, "
                "but time is continuous here; state its blocks as a QBD in discrete time"
            )
        try:
            self.row = BlockRow(blocks, first, "continuous", rows)
        except ModelError as error:  # a MAP cannot leak, so that is not on offer
            raise ModelError(str(error).partition(', or rows="substochastic"')[0]) from None
        self.order = len(self.row.deficit)
        self.largest_batch = int(max(np.flatnonzero(self.row.sums.any(axis=1)), default=0))

        self.phases = PhaseProcess.of(self.row, range(len(given)))
        if len(self.phases.classes) > 1:
            raise ModelError(
                f"the phases of {first} and {names[1]} fall into {len(self.phases.classes)} "
                "closed classes, so the long run depends on the start; a MAP must have one"
            )
        if not self.phases.rise[self.phases.classes[0]].any():
            raise ModelError(
                f"the MAP stops for good: its lasting phases have no rate in {names[1]}"
            )

    @property
    def rate(self) -> float:
        return self.phases.drift

    @cached_property
    def mean(self) -> fmpq:
        """The exact mean time for each customer."""
        return 1 / (self.phases.exact_stationary() @ self.phases.exact()[1])

    @property
    def changes(self) -> list[Change]:
        return self.row.changes()

    @property
    def blocks(self) -> list[Floats]:
        return [block.copy() for block in self.row.floats]

    @cached_property
    def moves(self) -> list[Sparse]:
        """The exact blocks, up to that of the largest batch."""
        return [Sparse.from_dense(b) for b in self.row.exact[0][: self.largest_batch + 1]]

    def perturbed(self, noise: Noise) -> MAP:
        blocks = [noise(block) for block in self.row.floats]
        np.fill_diagonal(blocks[0], 0)
        np.fill_diagonal(blocks[0], -sum(block.sum(axis=1) for block in blocks))
        return MAP(*blocks)

    @classmethod
    def from_moves(cls, hidden: Sparse, *arrivals: Sparse) -> MAP:
        """From sparse blocks, of which the first may lack its diagonal."""
        return cls(hidden.closed(*arrivals).dense(), *(block.dense() for block in arrivals))

    def __repr__(self) -> str:
        batches = f", batches up to {self.largest_batch}" * (self.largest_batch > 1)
        return f"<MAP: {self.order} phases, rate {self.rate:.6g}{batches}>"


def moves_of(law: PH | MAP) -> list[Sparse]:
    """The exact blocks of a MAP, or of the one that a law of the time between events makes."""
    if isinstance(law, MAP):
        return law.moves
    return [
        Sparse.from_dense(law.rates),
        Sparse.from_dense(law.exits) @ Sparse.from_dense(law.start),
    ]


def _is_in_slots(blocks: list[Exact]) -> bool:
    """Whether these are probabilities, to the few digits that a paper prints."""
    floats = np.hstack([*map(to_floats, blocks)])
    return bool(floats.min() >= 0 and abs(floats.sum(axis=1) - 1).max() < 1e-2)
