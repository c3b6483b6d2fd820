"""Quasi-birth-and-death processes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.models.boundary import Boundaries
from mamverify.models.equation import Correction, M
from mamverify.models.given import require_one_order
from mamverify.models.levels.chain import LevelChain
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.levels.head import Head
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Exact, Floats
from mamverify.numerics.stein_series import SteinSeries


@dataclass(frozen=True, eq=False)
class QBDEquation(GEquation[M]):
    """down + local X + up X^2 = 0."""

    def sojourn_times(self: QBDEquation[Floats], G: Floats) -> Floats:
        """(-local - up G)^-1 in float64: the time spent in a level before going below it."""
        down, local, up = self.blocks
        exits = down.sum(axis=1) + self.deficit[:, 0]
        if self.model.recurrence == "transient":
            escape = 1 - G.sum(axis=1)
            exits = exits + up @ (np.maximum(escape, 0) if self.model.is_nonnegative else escape)
        return m_matrix.inverse(local + up @ G, exits)

    def correction_solver(self: QBDEquation[Any], X: Floats) -> Correction:
        # -F'(X) V = (-local - up X) V - up V X
        sojourn = self.sojourn_times(X)
        series = SteinSeries(sojourn @ self.blocks[2], X, scale=X)
        return lambda constant, is_rough=False: series(sojourn @ constant, is_rough)


class QBD(LevelChain):
    """A chain whose level moves by at most one at a time.

    G is the minimal nonnegative solution of down + local G + up G^2 = G in discrete time, and of
    the same with 0 on the right in continuous time. Entry (i, j) is the probability that, from
    phase i, the chain first enters the level below in phase j.

    Parameters
    ----------
    down, local, up
        The square blocks for a move one level down, within a level, and one level up. Entries may
        be floats, integers, fractions, decimals or strings such as "1/3", and are taken exactly.
    boundary
        A `Boundary` for level 0, or a list of them for the levels before the blocks repeat.
    top
        The last level. A move above it stays in it. G and the drift depend neither on this nor on
        the boundary.
    time
        "discrete" or "continuous". By default it is read from the row sums.
    rows
        What to do with a row that misses its sum by more than rounding, which is otherwise an
        error. "normalize" corrects the row, and "substochastic" lets the chain be killed there.

    Returns
    -------
    QBD
        A model. Its `drift` is the mean change of level, its `recurrence` is "positive", "null" or
        "transient", and `describe()` puts both in a sentence. `closure` says which rows had their
        sums corrected. `down`, `local` and `up` are float64 copies of the blocks.

    Examples
    --------
    >>> model = mv.QBD(down="1/2", local="1/4", up="1/4")
    >>> model.time, model.drift, model.recurrence
    ('discrete', -0.25, 'positive')
    """

    family = "qbd"
    unknown = "G"
    equation_type = QBDEquation

    def __init__(
        self,
        *,
        down: Any,
        local: Any,
        up: Any,
        boundary: Boundaries = None,
        top: int | None = None,
        time: str | None = None,
        rows: str | None = None,
    ) -> None:
        require_one_order(down, local, up, boundary)
        super().__init__({"down": down, "local": local, "up": up}, (-1, 0, 1), time, rows)
        self.set_ends(Head(self.row, self.steps, boundary, jumps=()), top)

    @property
    def down(self) -> Floats:
        return self.row.stated(0)

    @property
    def local(self) -> Floats:
        return self.row.stated(1)

    @property
    def up(self) -> Floats:
        return self.row.stated(2)

    def arrays(self) -> dict[str, Floats]:
        return {"down": self.down, "local": self.local, "up": self.up}

    def _block_arguments(self, blocks: Sequence[Exact]) -> dict[str, Any]:
        return dict(zip(self.row.names, blocks, strict=True))
