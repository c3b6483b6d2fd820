"""The rate and the order of convergence that theory predicts, in float64."""

import contextlib
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.float64.linear import solve, spectral_radius
from mamverify.algorithms.float64.shifts import shifted
from mamverify.algorithms.shared.fluid_parameters import adda_steps, sda_ss_steps, sda_steps
from mamverify.grading.splittings import LEVEL_ITERATIONS, SPLITTINGS, level_terms
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.polynomials import weighted_sum
from mamverify.solving.functions import is_function
from mamverify.solving.starts import first_iterate
from mamverify.solving.twins import Float64

_MOST_UNKNOWNS = 625
_EIGENVALUES_TRIED = 12


def predictions(model: Any, choice: Choice, X: Floats, count: int) -> tuple[Floats, float]:
    """e_n / e_(n-1) for n = 1 to `count`, and the order, near the answer X. NaN where unknown."""
    row, rates = choice.algorithm, np.full(count, math.nan)
    if is_function(choice) or row.order == "direct":
        return rates, math.nan
    if row.order == "linear":
        return np.full(count, linear_rate(model, choice, X)), 1.0
    is_plain = choice.promises_monotone(model)
    if model.recurrence == "null" and choice.options.get("shift", "none") == "none":
        return (np.full(count, 0.5), 1.0) if is_plain else (rates, math.nan)
    if is_plain and (known := _DOUBLINGS.get((model.family, row.name))) is not None:
        base, lag = known
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            rates = base(model, choice, X) ** 2.0 ** (np.arange(1, count + 1) - lag)
    return rates, 2.0


def linear_rate(model: Model, choice: Choice, X: Floats) -> float:
    """The spectral radius of the map that a step applies to a small error, or NaN."""
    name = choice.algorithm.name
    rate = _RATES.get((model.family, name))
    if name in SPLITTINGS.get(model.family, ()) and (rate is None or _keeps_zeros(model, choice)):
        # A start may break the pattern of zeros, or take the eigenvalue 1 out of play.
        is_known = rate is None or choice.options.get("start") is None
        rate = partial(_by_kronecker_products, name) if is_known else None
    with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
        return math.nan if rate is None else rate(model, choice, X)
    return math.nan


def _keeps_zeros(model: Any, choice: Choice) -> bool:
    """Whether the error stays zero in entries between classes, whose own rates then never show."""
    return choice.options.get("shift", "none") == "none" and not model.phases.is_irreducible


def _radius(held: Floats, slope: Floats) -> float:
    return float(abs(np.linalg.eigvals(solve(held, held - slope))).max(initial=0))


def _by_kronecker_products(name: str, model: Any, _choice: Choice, X: Floats) -> float:
    if X.size > _MOST_UNKNOWNS:
        return math.nan
    if not (kept := np.flatnonzero(model.support)).size:
        return 0.0
    held, slope = (
        np.sum([np.kron(A, B.T) for A, B in terms], axis=0)[np.ix_(kept, kept)]
        for terms in SPLITTINGS[model.family][name](name, model.float_equation(), X)
    )
    return _radius(held, slope)


def _by_eigenvalues(name: str, time: str, blocks: Sequence[Floats], G: Floats, z: Any) -> float:
    """G's Schur form splits the map into one of order m for each of its eigenvalues z."""
    held, B = level_terms(name, time, blocks, G)
    slopes = (weighted_sum(np.array(B), value ** np.arange(len(B))) for value in z)
    return max((_radius(held, slope) for slope in slopes), default=0.0)


def _leading(G: Floats, is_nonnegative: bool = False) -> Floats:
    if is_nonnegative:  # the Perron root then decides
        return np.array([spectral_radius(G)])
    values = np.linalg.eigvals(G)
    return values[np.argsort(-abs(values))[:_EIGENVALUES_TRIED]]


def _in_play(model: Model, choice: Choice, G: Floats, excess: Callable[[Floats], Floats]) -> Floats:
    """G's leading eigenvalues. A start that is stochastic as G is, with no `excess`, removes 1."""
    start = first_iterate(model, choice, Float64())
    if start is not None and max(abs(excess(X)).max() for X in (start, G)) < 1e-13:
        return np.delete(values := _leading(G), abs(values - 1).argmin())
    return _leading(G, model.is_nonnegative and not model.is_normwise)


def _of_g(model: Any, choice: Choice, G: Floats) -> float:
    """A shift takes the eigenvalue 1 out of play."""
    equation, shift, name = model.float_equation(), choice.options["shift"], choice.algorithm.name
    if shift != "none":
        blocks, restore = shifted(equation, shift)
        X, time = G - restore(0 * G), model.time
        if name == "natural" and time != "discrete":  # it keeps the rate of the unshifted blocks
            rate = abs(equation.blocks[1].diagonal()).max()
            blocks, time = [block / rate for block in blocks], "discrete"
        return _by_eigenvalues(name, time, blocks, X, _leading(X))
    values = _in_play(model, choice, G, lambda X: X.sum(axis=1) - 1)
    return _by_eigenvalues(name, model.time, equation.blocks, G, values)


def _of_r(model: Any, choice: Choice, R: Floats) -> float:
    """R of a chain or of a kernel, whose transpose is a G."""
    if choice.options.get("shift", "none") != "none":
        return math.nan
    blocks, values = [A.T for A in model.float_equation().blocks], _leading(R, model.is_nonnegative)
    time = getattr(model, "time", "discrete")
    return _by_eigenvalues(choice.algorithm.name, time, blocks, R.T, values)


def _of_kernel(model: Any, choice: Choice, G: Floats) -> float:
    """A kernel is stochastic if its first column of coefficients is that of the identity."""
    equation = model.float_equation()
    values = _in_play(model, choice, G, lambda X: X[:, 0] - np.eye(len(G))[0])
    blocks = equation.down, equation.local, equation.up
    return _by_eigenvalues("u-based", "discrete", blocks, G, values)


def _of_sengupta(model: Any, _choice: Choice, R: Floats) -> float:
    """The step acts on u = R s, and a transform of [T E; 0 T] has its derivative as its corner."""
    from mamverify.algorithms.float64.giph1.transform import Transform

    equation = model.float_equation()
    T, m, transform = equation.S + R @ equation.s @ equation.alpha, len(R), Transform(equation)
    stack = [np.block([[T, np.outer(e, equation.alpha)], [0 * T, T]]) for e in np.eye(m)]
    return spectral_radius(np.hstack([transform(pair)[:m, m:] @ equation.s for pair in stack]))


def _of_reduction(model: Any, choice: Choice, G: Floats) -> float:
    """sp(G) sp(R): the largest root that G has, over the smallest that it lacks."""
    if _keeps_zeros(model, choice):
        return _by_kronecker_products("u-based", model, choice, G)
    _, local, up = model.float_equation().blocks
    return spectral_radius(G) * spectral_radius(solve(-local - up @ G, up))


def _of_doubling(rule: Any, share: float, model: Any, choice: Choice, Psi: Floats) -> float:
    """The same ratio, for the QBD of the doubling's first matrix."""
    if _keeps_zeros(model, choice):
        return math.nan
    equation = model.float_equation()
    steps = rule(equation, choice.options.get("alpha"), choice.options.get("beta"))
    alpha, beta = (share * float(step) for step in steps)
    K, U = (np.linalg.eigvals(equation.companion(name, Psi)) for name in "KU")
    radii = abs((1 + beta * K) / (1 - alpha * K)), abs((1 + alpha * U) / (1 - beta * U))
    return float(radii[0].max() * radii[1].max())


_RATES: dict[tuple[str, str], Callable[[Any, Choice, Floats], float]] = {
    **{(family, name): _of_g for family in ("qbd", "mg1") for name in LEVEL_ITERATIONS},
    **{("gim1", name): _of_r for name in SPLITTINGS["gim1"]},
    ("continuous-phase", "u-based"): _of_kernel,
    ("continuous-gim1", "u-based"): _of_r,
    ("giph1", "sengupta"): _of_sengupta,
}
# Step n multiplies the error by base^(2^(n - lag)).
_DOUBLINGS: dict[tuple[str, str], tuple[Callable[[Any, Choice, Floats], float], int]] = {
    ("qbd", "logarithmic-reduction"): (_of_reduction, 1),
    ("qbd", "cyclic-reduction"): (_of_reduction, 2),
    ("qbd", "accurate-reduction"): (_of_reduction, 2),
    ("fluid", "sda"): (partial(_of_doubling, sda_steps, 1), 2),
    ("fluid", "sda-ss"): (partial(_of_doubling, sda_ss_steps, 1), 2),
    ("fluid", "adda"): (partial(_of_doubling, adda_steps, 1), 2),
    ("fluid", "accurate-doubling"): (partial(_of_doubling, adda_steps, 0.5), 2),
}
