"""Logarithmic reduction with the rows of G closed, which float64 takes on factors."""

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


def thin_reduction(equation: QBDEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """Logarithmic reduction without a subtraction (Ye, 2002), with the rows of G closed.

    In a recurrent chain, the paths that have climbed out of sight do come back. Each iterate lets
    them land as the paths in the last term of the sum do, on average, after two more falls.
    """
    model, (down, local, up) = equation.model, equation.blocks
    is_recurrent = model.is_conservative and model.recurrence != "transient"
    stay = invert_m_matrix(local, down.row_sums() + up.row_sums() + equation.deficit)
    fall, rise, die = stay @ down, stay @ up, stay @ equation.deficit
    counted, climb = down.zeros_like(), down.identity_like()
    while True:
        term, climb = climb @ fall, climb @ rise
        G = counted = counted + term
        if is_recurrent and fall.sum() > 0:
            landing = term.T.row_sums().T if term.sum() > 0 else fall.row_sums().T @ fall
            for _ in range(2):
                landing = landing @ fall if (landing @ fall).sum() > 0 else landing
            G = counted + climb.row_sums() @ landing / landing.sum()
        log_missing = log_weighted_sums(climb, log_double_descent(model, fall))
        yield Step.of(G, log_worst_share(log_missing, 0, G, model.support))

        falls, rises, dies = fall @ fall, rise @ rise, die + (fall + rise) @ die
        exits = falls.row_sums() + rises.row_sums() + dies
        stay = invert_m_matrix(fall @ rise + rise @ fall, exits)
        fall, rise, die = stay @ falls, stay @ rises, stay @ dies


def compressed_reduction(equation: QBDEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """The steps that float64 takes on compressed factors, here on the whole blocks."""
    return thin_reduction(equation)
