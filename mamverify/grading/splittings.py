"""How each linear iteration treats a small error, as theory has it.

Near the answer, a step turns the error E into the E' with held(E') = held(E) - slope(E). `slope` is
the derivative of the equation, and `held` is the part of it that the step solves for. Each is a sum
of terms A E B. The matrices may be float64 or multiprecision.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from mamverify.algorithms.shared.derived import climbs
from mamverify.algorithms.shared.fluid_parameters import uniformisation_rate
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.scalars import rounded

Terms: TypeAlias = list[tuple[Any, Any]]
Splitting: TypeAlias = tuple[Terms, Terms]
"""`held` and `slope`."""


def _identity(A: Any) -> Any:
    return A.identity_like() if isinstance(A, Matrix) else np.eye(len(A))


def _solve(A: Any, B: Any) -> Any:
    return A.solve(B) if isinstance(A, Matrix) else np.linalg.solve(A, B)


def _part(A: Any, shape: Callable[..., Any]) -> Any:
    """The entries of A where `shape`, which is like np.eye, has ones."""
    keep = shape(A.shape[0]) > 0
    return A.where(keep) if isinstance(A, Matrix) else A * keep


def level_terms(name: str, time: str, blocks: Sequence[Any], G: Any) -> tuple[Any, list[Any]]:
    """For the sum of blocks[k] G^k: held(E) = M E, and slope(E) is the sum of B_j E G^j."""
    B = climbs(blocks, G)
    if name == "u-based":
        return B[0], B
    if name == "traditional":
        return blocks[1], B
    rate = 1 if time == "discrete" else abs(blocks[1].diagonal()).max()
    return -rate * _identity(G), B


def _of_levels(name: str, equation: Any, G: Any) -> Splitting:
    if name == "lowest-trough":
        (down, local, up), one = equation.blocks, _identity(G)
        rise, fall = _solve(-local, up), _solve(-local, down)
        return [(one, one), (-rise, fall)], [(one, one), (_solve(local + up @ G, up), G)]
    M, B = level_terms(name, equation.model.time, equation.blocks, G)
    powers = accumulate(B[1:], lambda power, _: power @ G, initial=_identity(G))
    return [(M, _identity(G))], list(zip(B, powers, strict=True))


def _of_gim1(name: str, equation: Any, R: Any) -> Splitting:
    held, slope = _of_levels(name, equation.transposed(), R.T)
    return [(B.T, A.T) for A, B in held], [(B.T, A.T) for A, B in slope]


def _of_fluid(name: str, equation: Any, Psi: Any) -> Splitting:
    Tpp, _, Tmp, Tmm = equation.without_dead_ends()
    K, U, Ip, Im = Tpp + Psi @ Tmp, Tmm + Tmp @ Psi, _identity(Tpp), _identity(Tmm)
    if isinstance(Psi, Matrix):
        rate = uniformisation_rate(equation.model.exact_equation())
    else:
        rate = rounded(uniformisation_rate(equation))
    left, right = {
        "lowest-trough": (Tpp, Tmm),
        "first-exit": (Tpp, U),
        "last-entrance": (K, Tmm),
        "jacobi": (_part(Tpp, np.eye), _part(Tmm, np.eye)),
        "gauss-seidel": (_part(Tpp, np.tri), _part(Tmm.T, np.tri).T),
        "asmussen": (-Ip * rate, U),
        "asmussen-rowwise": (_part(Tpp, np.eye), U),
    }[name]
    return [(left, Im), (Ip, right)], [(K, Im), (Ip, U)]


def _of_tree(name: str, equation: Any, x: Any) -> Splitting:
    pairs, one = list(zip(equation.births, equation.picks, strict=True)), _identity(x.T)
    second = sum((birth * (pick @ x) for birth, pick in pairs), equation.local)
    both = sum((birth @ x @ pick for birth, pick in pairs), second)
    return [(equation.local if name == "depth" else second, one)], [(both, one)]


LEVEL_ITERATIONS = ("natural", "traditional", "u-based")
_FLUID_ITERATIONS = ("lowest-trough", "first-exit", "last-entrance", "jacobi", "gauss-seidel")
SPLITTINGS: dict[str, dict[str, Callable[[str, Any, Any], Splitting]]] = {
    "qbd": dict.fromkeys((*LEVEL_ITERATIONS, "lowest-trough"), _of_levels),
    "mg1": dict.fromkeys(LEVEL_ITERATIONS, _of_levels),
    "gim1": dict.fromkeys(("neuts", *LEVEL_ITERATIONS), _of_gim1),
    "fluid": dict.fromkeys((*_FLUID_ITERATIONS, "asmussen", "asmussen-rowwise"), _of_fluid),
    "tree": dict.fromkeys(("depth", "order"), _of_tree),
}
"""By family and algorithm, a function of the algorithm's name, the equation and its answer."""
