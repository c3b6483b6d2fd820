"""The fixed-point iterations."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mamverify.algorithms.float64.linear import inverse, norm, plus_identity, solve
from mamverify.algorithms.float64.mg1.power_sylvester import solve_power_sylvester
from mamverify.algorithms.float64.qbd.reductions import cyclic_reduction
from mamverify.algorithms.float64.shifts import shifted
from mamverify.algorithms.shared.iterations import longest_jump, origin, relaxation
from mamverify.algorithms.step import log10
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.polynomials import evaluate, horner_sums
from mamverify.numerics.scalars import rounded

_BITS = 53  # either method gains one a step at worst, and squares its error near the end


def natural(
    equation: GEquation[Floats], *, shift: str, start: Floats | None = None
) -> Iterator[Floats]:
    """G <- sum of blocks[k] G^k, on the uniformised chain. One product a block."""
    rate = 1 if equation.model.time == "discrete" else abs(equation.blocks[1].diagonal()).max()
    blocks, restore = shifted(equation, shift)
    chances = np.array(blocks) / rate
    plus_identity(chances[1])
    G = chances[0] if start is None else evaluate(chances, origin(start, 0 * start, restore))
    while True:
        yield restore(G)
        G = evaluate(chances, G)


def traditional(
    equation: GEquation[Floats], *, shift: str, start: Floats | None = None
) -> Iterator[Floats]:
    """The natural iteration on the chain watched when its level changes."""
    blocks, restore = shifted(equation, shift)
    moves = inverse(-blocks[1]) @ np.array(blocks)
    moves[1] = 0
    G = moves[0] if start is None else evaluate(moves, origin(start, 0 * start, restore))
    while True:
        yield restore(G)
        G = evaluate(moves, G)


def u_based(
    equation: GEquation[Floats], *, shift: str, start: Floats | None = None
) -> Iterator[Floats]:
    """G <- (-U)^-1 down, with U the sum of blocks[k] G^(k-1). One product a block, and a solve."""
    (down, *others), restore = shifted(equation, shift)
    stack, U = np.array(others), others[0]
    if start is not None:
        U = evaluate(stack, origin(start, 0 * start, restore))
    while True:
        G = solve(-U, down)
        yield restore(G)
        U = evaluate(stack, G)


def staircase(
    equation: GEquation[Floats], *, omega: object = None, start: Floats | None = None
) -> Iterator[Floats]:
    """The traditional step, and two more products that pass its gain through the first rise."""
    blocks = np.array(equation.blocks)
    moves = inverse(-blocks[1]) @ blocks
    fall, rises = moves[0], moves[2:]
    relaxed_rise = rounded(relaxation(omega)) * rises[0]
    G = origin(start, 0 * fall)
    while True:
        square = G @ G
        Y = fall + evaluate(rises, G) @ square
        G = Y + relaxed_rise @ (Y @ Y - square)
        yield G


def bini_latouche_meini(
    equation: GEquation[Floats], *, q: object = None, start: Floats | None = None
) -> Iterator[Floats]:
    """One product for each long jump, and a quadratic method on the q + 2 blocks that are left."""
    blocks = np.array(equation.blocks)
    last = longest_jump(q, len(blocks)) + 1
    short, G = blocks[: last + 1].copy(), origin(start, 0 * blocks[0])
    while True:
        short[last] = evaluate(blocks[last:], G)
        if last == 1:
            G = solve(-short[1], short[0])
        elif last == 2:
            G = _by_reduction(QBDEquation(equation.model, tuple(short), equation.deficit))
        else:  # only iterates that rise from zero are sure to lie below the short chain's G
            G = _by_newton(short, G if start is None else 0 * G)
        yield G


def _by_reduction(qbd: QBDEquation[Floats]) -> Floats:
    for step in islice(cyclic_reduction(qbd, shift="none"), _BITS):
        if step.log_remainder is not None and step.log_remainder < log10(EPSILON):
            break
    return step.form()


def _by_newton(blocks: Floats, below: Floats) -> Floats:
    G = below
    for _ in range(_BITS):
        sums = horner_sums(blocks, G)
        step = solve_power_sylvester(sums[1:], G, sums[0], "real-schur")
        G = G - step
        if norm(step) ** 2 <= EPSILON * norm(G) ** 2:
            break
    return G
