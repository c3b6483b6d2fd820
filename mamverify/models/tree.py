"""Markovian binary trees."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.models.closure import Change
from mamverify.models.equation import Correction, Equation, M
from mamverify.models.given import require_one_order
from mamverify.models.growth import Growth, growth_of
from mamverify.models.model import Conservation, Model, Noise
from mamverify.models.rows import BlockRow
from mamverify.numerics.exact import (
    Exact,
    Floats,
    decades,
    exact_matrix,
    exact_vector,
    require_shape,
    require_square,
    to_rationals,
)
from mamverify.numerics.graphs import Booleans, Indices, Pattern, communicating_classes, reachable


@dataclass(frozen=True, eq=False)
class TreeEquation(Equation[M]):
    """death + local x + birth (x kron x) = 0, for a column x, with `local` in generator form.

    `births[j]` holds the births whose first offspring is in phase j, and `picks[j]` is row j of
    the identity. With them the Kronecker product needs only + and @.
    """

    model: BinaryTree
    death: M
    local: M
    births: tuple[M, ...]
    picks: tuple[M, ...]
    deficit: M

    def residual(self: TreeEquation[Any], X: M) -> M:
        total = self.death + self.local @ X
        for block, pick in zip(self.births, self.picks, strict=True):
            total = total + (block @ X) @ (pick @ X)
        return total

    def rates(self) -> list[M]:
        return [self.death, self.local, *self.births]

    def birth_tensor(self: TreeEquation[Floats]) -> Floats:
        """Entry (i, j, k) is the rate at which phase i splits into phases j and k."""
        return np.stack(self.births, axis=1)

    def correction_solver(self: TreeEquation[Any], X: Floats) -> Correction:
        birth, x = self.birth_tensor(), X[:, 0]
        try:
            inverse = np.linalg.inv(-(self.local + birth @ x + x @ birth))
        except np.linalg.LinAlgError:
            raise ArithmeticError("the derivative is singular in float64") from None
        return lambda constant, is_rough=False: inverse @ constant

    def lost_mass(self, X: Floats) -> float:
        return float(abs(1 - X[self.model.dies_out]).max(initial=0))


class BinaryTree(Model):
    """A population in which each individual changes phase, splits in two, or dies.

    Entry i of the column x is the probability that the family of one individual in phase i dies
    out. It is the minimal nonnegative solution of death + local x + birth (x kron x) = 0 in
    continuous time, and of the same with x on the right in discrete time.

    Parameters
    ----------
    death
        The rate or probability of dying, in each of the m phases.
    birth
        The rates or probabilities of splitting. It is m x m^2, with the offspring's phases (j, k)
        in column j m + k, or else m x m x m.
    local
        The m x m block for a change of phase. In discrete time it may be left out.
    time, rows
        As for a `QBD`.

    Returns
    -------
    BinaryTree
        A model. Its `drift` is the growth rate of the mean population.

    Examples
    --------
    >>> print(mv.solve(mv.BinaryTree(death="1/4", birth="3/4")).x.round(6))
    [[0.333333]]
    """

    family = "tree"
    unknown = "x"

    def __init__(
        self,
        *,
        death: Any,
        birth: Any,
        local: Any = None,
        time: str | None = None,
        rows: str | None = None,
    ) -> None:
        require_one_order(death, local, birth)
        death = exact_vector(death, "death")[:, None]
        m = self.order = len(death)
        local = np.zeros((m, m)) if local is None else exact_matrix(local, "local")
        require_square(local, "local")
        require_shape(local, "local", (m, m), "to match death")
        birth = exact_matrix(_flattened(birth, m), "birth")
        require_shape(birth, "birth", (m, m * m), "with a column for each pair of phases")
        self.row = BlockRow({"death": death, "local": local, "birth": birth}, "local", time, rows)
        self.time = self.row.time
        self.is_conservative = not self.row.deficit.any()

        _, local, birth = self.row.floats
        self._leads_to = reachable(_mean_matrix(abs(local), birth) > 0)
        self._classes = communicating_classes(self._leads_to)
        for phases in self._classes:
            self._require_mortal(phases)

    def arguments(self) -> dict[str, Any]:
        blocks = dict(zip(self.row.names, self.row.as_given(), strict=True))
        return blocks | {"time": self.time, "rows": self.row.rows}

    def _require_mortal(self, phases: Indices) -> None:
        """Refuse a class whose head count never changes, as nothing can be inverted there."""
        death, local, birth = (block[phases] for block in self.row.floats)
        inside = np.isin(np.arange(self.order), phases)
        changes_count = np.equal.outer(inside, inside).ravel()
        changes = (death, local[:, ~inside], birth[:, changes_count], self.row.deficit[phases])
        if not any(rates.any() for rates in changes):
            raise ModelError(
                f"an individual in phase {phases[0] + 1} (counted from 1) always leaves exactly "
                "one that can return to that phase, so it is immortal; give it a way to die"
            )

    @property
    def shape(self) -> tuple[int, int]:
        return self.order, 1

    @cached_property
    def _growths(self) -> list[Growth]:
        _, local, birth = self.row.floats
        mean, sizes = _mean_matrix(local, birth), _mean_matrix(abs(local), birth)
        return [
            growth_of(phases, mean, sizes, lambda: self._exact_mean) for phases in self._classes
        ]

    @cached_property
    def _exact_mean(self) -> Exact:
        (_, local, birth), _ = self.row.exact
        return _mean_matrix(to_rationals(local), to_rationals(birth))

    @cached_property
    def dies_out(self) -> Booleans:
        """The phases whose families are sure to die out: none ahead grows or is killed."""
        escapes = self.row.deficit > 0
        if not escapes.all():
            for growth in self._growths:
                escapes[growth.phases] |= growth.rate > 0
        return np.asarray(~self._leads_to[:, escapes].any(axis=1))

    @property
    def drift(self) -> float:
        """The rate at which the mean population grows: the Perron root of the mean generator."""
        return max(growth.rate for growth in self._growths)

    @property
    def recurrence(self) -> str:
        """Subcritical is "positive", critical is "null" and supercritical is "transient"."""
        if not self.dies_out.all():
            return "transient"
        return "positive" if self.drift < 0 else "null"

    @cached_property
    def cancelled_digits(self) -> float:
        # A critical class that can escape is singular only at x = 1, which is not its answer.
        return max(
            self.spread if not g.rate and not self.dies_out[g.phases[0]] else g.cancelled_digits
            for g in self._growths
        )

    @cached_property
    def spread(self) -> float:
        return decades(*self.row.floats, self.row.deficit)

    def _equation(self, blocks: list[Exact], deficit: Exact) -> TreeEquation[Exact]:
        death, local, birth = blocks
        births, picks = np.hsplit(birth, self.order), np.vsplit(np.eye(self.order), self.order)
        return TreeEquation(self, death, local, tuple(births), tuple(picks), deficit[:, None])

    def float_equation(self) -> TreeEquation[Floats]:
        return self._equation(self.row.floats, self.row.deficit)

    def exact_equation(self) -> TreeEquation[Exact]:
        return self._equation(*self.row.exact)

    def pattern_equation(self) -> TreeEquation[Pattern]:
        return self._equation(self.row.nonzero, self.row.deficit).map(lambda c: Pattern(c != 0))

    def changes(self) -> list[Change]:
        return self.row.changes()

    def arrays(self) -> dict[str, Floats]:
        return {name: self.row.stated(index) for index, name in enumerate(self.row.names)}

    def perturbed(self, noise: Noise) -> BinaryTree:
        death, local, birth = map(noise, self.row.floats)
        np.fill_diagonal(local, 0)
        leaving = np.column_stack([death, local, birth, noise(self.row.deficit)]).sum(axis=1)
        np.fill_diagonal(local, -leaving)
        rows = "normalize" if self.is_conservative else "substochastic"
        return BinaryTree(death=death, local=local, birth=birth, time="continuous", rows=rows)

    def killed(self, rate: fmpq) -> Self:
        other = copy.copy(self)
        for cached in ("_growths", "_exact_mean", "dies_out", "cancelled_digits", "spread"):
            other.__dict__.pop(cached, None)
        other.row, other.is_conservative = self.row.discounted(fmpq(1), rate), False
        return other

    def conservation(self) -> Conservation | None:
        return Conservation(np.ones(1), np.ones(self.order)) if self.dies_out.all() else None

    def describe(self) -> str:
        if not self.is_conservative:
            return "Some rows leak, and a family that meets a leak does not count as dying out."
        meaning = {
            "positive": "shrinks on average, so the tree is subcritical: it is sure to die out",
            "null": "neither grows nor shrinks on average, so the tree is critical: "
            "it is sure to die out, but not in finite mean time",
            "transient": "grows on average, so the tree is supercritical: it may never die out",
        }
        return f"Growth rate {self.drift:.6g}: the population {meaning[self.recurrence]}."


def _flattened(birth: Any, m: int) -> Any:
    """An m x m x m array as m x m^2. Anything else is left for `exact_matrix` to judge."""
    try:
        array = birth if isinstance(birth, np.ndarray) else np.array(birth, dtype=object)
    except ValueError:
        return birth
    if array.ndim != 3:
        return birth
    require_shape(array, "birth", (m, m, m), "to match death")
    return array.reshape(m, m * m)


def _mean_matrix(local: Exact, birth: Exact) -> Exact:
    """The generator of the mean number of individuals in each phase."""
    by_offspring = birth.reshape(len(local), len(local), len(local))
    return local + by_offspring.sum(axis=1) + by_offspring.sum(axis=2)
