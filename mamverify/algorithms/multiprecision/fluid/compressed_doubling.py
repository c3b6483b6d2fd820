from collections.abc import Iterator
from functools import partial

from mamverify.algorithms.multiprecision.fluid.doubling import (
    doubling,
    doubling_map,
    initial_matrix,
)
from mamverify.algorithms.multiprecision.linear import inverse
from mamverify.algorithms.shared.fluid_parameters import sda_steps, typical_steps
from mamverify.algorithms.step import Step, log_ratio
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.matrix import Matrix


def compressed_doubling(equation: FluidEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """ADDA on whole blocks, with steps that suit the typical phase.

    A recurrent level does come back through the band, so each iterate lets the paths that E has
    land as those of F do on average. A killed or reducible model takes SDA's own steps instead.
    """
    model = equation.model
    if not (model.is_conservative and model.phases.is_irreducible):
        yield from doubling(equation, rule=sda_steps, shift="none", alpha=None, beta=None)
        return
    P = initial_matrix(equation.balanced().blocks, *typical_steps(model.exact_equation()))
    while True:
        E, G, H, F = P
        # G lacks E Psi (I - H Psi)^-1 F. Near null recurrence, that inverse grows as F shrinks.
        log_lack = E.log10_norm() + inverse(F.identity_like() - H @ G).log10_norm() + F.log10_norm()
        if not model.seems_transient and (landing := F.row_sums().T @ F).sum() > 0:
            G = G + E.row_sums() @ landing / landing.sum()
        yield Step(partial(equation.weighted, G, "pm"), log_ratio(log_lack, G.log10_norm()))
        P, _falls = doubling_map(P)
