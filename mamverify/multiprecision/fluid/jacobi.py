from collections.abc import Iterator

from mamverify.models.fluid_equation import FluidEquation
from mamverify.multiprecision.matrix import Matrix


def jacobi(equation: FluidEquation[Matrix]) -> Iterator[Matrix]:
    """Taylor's iteration 1, with only the diagonals of Tpp and Tmm on its left (Guo, 2001)."""
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    # An entry between two absorbing phases is zero, and has no equation of its own.
    leaving = -Tpp.diagonal() - Tmm.diagonal().T
    leaving = leaving + Tpm.arithmetic.ones(*Tpm.shape).where(~equation.model.support)
    Psi = Tpm.zeros_like()
    while True:
        known = Tpm + Psi @ Tmp @ Psi + Tpp.off_diagonal() @ Psi + Psi @ Tmm.off_diagonal()
        Psi = known / leaving
        yield Psi
