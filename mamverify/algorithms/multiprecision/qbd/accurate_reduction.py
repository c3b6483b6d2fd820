from collections.abc import Iterator

from mamverify.algorithms.multiprecision.m_matrix import invert_m_matrix
from mamverify.algorithms.multiprecision.qbd.remainder import (
    log_double_descent,
    log_weighted_sums,
    log_worst_share,
)
from mamverify.algorithms.step import Step
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.matrix import Matrix


def accurate_reduction(equation: QBDEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """Cyclic reduction without a subtraction, so that every entry keeps its relative accuracy.

    Each censored chain is known by its rates and by the rate at which it is killed. Those give the
    row sums of the M-matrices to invert, whose diagonals are never formed.
    """
    down, local, up = equation.blocks
    first, first_down = local, down
    killed = first_killed = equation.deficit
    while True:
        stay = invert_m_matrix(local, down.row_sums() + up.row_sums() + killed)
        stay_first = invert_m_matrix(first, first_down.row_sums() + up.row_sums() + first_killed)
        fall, rise, die = stay @ down, stay @ up, stay @ killed
        # A missing path climbs, comes back, and ends as some row of G does.
        G, model = stay_first @ first_down, equation.model
        log_missing = log_weighted_sums(stay_first @ up, log_double_descent(model, fall) / 2)
        yield Step.of(G, log_worst_share(log_missing, G.log10_abs().max(axis=0), G, model.support))
        first, first_killed = first + up @ fall, first_killed + up @ die
        local, killed = local + up @ fall + down @ rise, killed + (down + up) @ die
        down, up = down @ fall, up @ rise
