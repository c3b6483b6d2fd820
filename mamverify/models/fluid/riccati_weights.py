"""The diagonal scaling that turns minus an M-matrix into a generator, perhaps with killing."""

from typing import NamedTuple

import numpy as np
from flint import fmpq, nmod_mat

from mamverify.errors import ModelError
from mamverify.models.closure import are_plain_integers, shows_rounding
from mamverify.models.rows import SMALLEST_FULL_RATE, rounding_of_sum
from mamverify.numerics.exact import (
    Exact,
    Floats,
    rational_matrix,
    row_sums,
    solved,
    to_floats,
    to_rationals,
)
from mamverify.numerics.graphs import Booleans, Indices, closed_classes

_PRIME = 2**61 - 1
_INVERSE_ITERATIONS = 4
_LARGEST_EXACT_ORDER = 100
_MOST_MOVED = fmpq(1, 10**10)  # of a diagonal entry; more means that float64 misjudged the class


class Scaling(NamedTuple):
    """Weights v > 0, and diag(v)^-1 T diag(v) as a generator to be read with these `rows`."""

    weights: Exact
    generator: Exact
    rows: str
    moves: Exact
    """How far each diagonal entry moves in closing its row."""


def as_generator(T: Exact, floats: Floats) -> Scaling:
    """A scaling in which no row sums to more than zero. `floats` is T, rounded.

    An M-matrix is taken at its word. Only a class of phases that misses being singular by
    rounding alone has its diagonal derived again: if it is no M-matrix as it stands, or if its
    entries are floats that show rounding and none of the rows as given plainly leaks.
    """
    sums = row_sums(T)
    classes, ones = closed_classes(floats != 0), np.ones(len(T))
    rounding = rounding_of_sum(len(T)) * abs(floats.diagonal())
    leaks, is_generator = to_floats(sums) < -rounding, all(to_floats(sums) <= rounding)
    is_rounded = shows_rounding(T)
    if is_generator and not leaks.any() and (is_rounded or not any(sums)):
        return Scaling(ones, T, "normalize", sums)
    if is_generator and all(leaks[phases].any() for phases in classes):
        is_rounded = False
    if all(sums <= 0) and not is_rounded:
        is_plain = all(leaks | (sums == 0))  # else as floats a slight leak would pass for rounding
        return Scaling(ones, T if is_plain else to_rationals(T), "substochastic", 0 * sums)

    weights, is_closed = _weights(T, floats, classes, is_rounded)
    scaled = to_rationals(T) * weights / weights[:, None]
    sums = row_sums(scaled)
    moves = np.where(is_closed, sums, fmpq(0))
    if any(sums - moves > 0) or any(abs(moves) > abs(scaled.diagonal()) * _MOST_MOVED):
        raise _not_an_m_matrix(floats)
    np.fill_diagonal(scaled, scaled.diagonal() - moves)
    return Scaling(weights, scaled, "substochastic", moves)


def _weights(
    T: Exact, floats: Floats, classes: list[Indices], is_rounded: bool
) -> tuple[Exact, Booleans]:
    """The weights, and the rows that are to be closed."""
    weights, is_closed = np.full(len(T), fmpq(0), dtype=object), np.zeros(len(T), dtype=bool)
    is_in_range = abs(floats[floats != 0]).min(initial=1) >= SMALLEST_FULL_RATE
    for phases in classes:
        block = np.ix_(phases, phases)
        null_vector = _null_vector(floats[block])
        if null_vector is None and is_in_range:
            continue
        exact = _exact_weights(T[block], only_if_singular=is_rounded and shows_rounding(T[block]))
        if exact is not None:
            weights[phases] = exact
        elif null_vector is not None and not are_plain_integers(T[block]):
            weights[phases], is_closed[phases] = to_rationals(null_vector), True

    known = weights != 0
    if not known.all():
        block = np.ix_(~known, ~known)
        inflow = to_rationals(T[np.ix_(~known, known)]) @ weights[known] + fmpq(0)
        if all(known[phases[0]] for phases in classes):  # no row need leak
            rest = _exact_solution(T[block], inflow)
        else:
            rest = _leaky_weights(T[block], floats[block], inflow)
        if rest is None:
            raise _not_an_m_matrix(floats)
        weights[~known] = rest
    return weights, is_closed


def _leaky_weights(T: Exact, floats: Floats, inflow: Exact) -> Exact | None:
    """A positive v with T v + inflow <= 0, if -T is a nonsingular M-matrix. Floats go first."""
    guess = _inverse_iteration(floats, to_floats(inflow), 0)
    if guess is not None and all(to_rationals(T) @ to_rationals(guess) + inflow <= 0):
        return to_rationals(guess)
    if guess is None and len(T) > _LARGEST_EXACT_ORDER:
        return None
    return _exact_solution(T, inflow - to_rationals(T.diagonal()))


def _inverse_iteration(T: Floats, inflow: Floats, shift: float) -> Floats | None:
    """A positive v with T v + inflow < shift |diagonal| v, if there is one.

    T is rescaled by v at each step, so that weights of any size come out with all their digits.
    """
    diagonal = np.where(T.diagonal() == 0, 1, abs(T.diagonal()))
    weights = np.ones(len(T))
    with np.errstate(all="ignore"):
        for _ in range(_INVERSE_ITERATIONS):
            scaled = T * weights / (diagonal * weights)[:, None]
            try:
                factors = np.linalg.solve(
                    shift * np.eye(len(T)) - scaled, 1 + inflow / (diagonal * weights)
                )
            except np.linalg.LinAlgError:
                return None
            weights = weights * abs(factors)
    return weights if (factors > 0).all() and np.isfinite(weights).all() else None


def _null_vector(T: Floats) -> Floats | None:
    """A positive v with T v = 0 to rounding, if there is one."""
    rounding = rounding_of_sum(len(T))
    weights = _inverse_iteration(T, np.zeros(len(T)), 4 * rounding)
    if weights is None or not (abs(T @ weights) <= rounding * (abs(T) @ weights)).all():
        return None
    return weights / float(weights.max())


def _exact_weights(T: Exact, only_if_singular: bool) -> Exact | None:
    """For an irreducible M-matrix -T, the v with v_1 = 1 that closes every row but the first."""
    if len(T) == 1:
        return np.array([fmpq(1)])
    # One prime can rule out that T is singular.
    if only_if_singular and nmod_mat(rational_matrix(T).numer_denom()[0], _PRIME).det() != 0:
        return None
    if (rest := _exact_solution(T[1:, 1:], T[1:, 0])) is None:
        return None
    weights = np.array([fmpq(1), *rest], dtype=object)
    return weights if to_rationals(T[0]) @ weights <= 0 else None


def _exact_solution(T: Exact, inflow: Exact) -> Exact | None:
    """The v with T v + inflow = 0, if there is one and it is positive."""
    try:
        weights = solved(-T, inflow)
    except ZeroDivisionError:
        return None
    return weights if min(weights) > 0 else None


def _not_an_m_matrix(T: Floats) -> ModelError:
    least = 0 - np.linalg.eigvals(T).real.max()
    if least < -rounding_of_sum(len(T)) * abs(T).max():
        return ModelError(
            f"[D -C; -B A] is not an M-matrix, since it has the eigenvalue {least:.6g}, "
            "so XCX - AX - XD + B = 0 need not have a nonnegative solution"
        )
    return ModelError(
        "[D -C; -B A] is singular to rounding, and no positive v with [D -C; -B A] v >= 0 was "
        "found, so XCX - AX - XD + B = 0 need not have a nonnegative solution"
    )
