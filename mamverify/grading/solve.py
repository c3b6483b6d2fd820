"""`mv.solve`, which stands here because a trace grades each iterate against a reference."""

from collections.abc import Callable
from typing import Any

from mamverify.errors import digit_count
from mamverify.evaluation.solutions import assured, solved_by_proof
from mamverify.models.model import Model
from mamverify.numerics.progress import watched
from mamverify.solving.runs import run_algorithm, run_named
from mamverify.solving.solution import Solution


def solve(
    model: Model,
    algorithm: str | Callable[..., Any] = "auto",
    digits: int | None = None,
    tol: float | None = None,
    max_iterations: int | None = None,
    trace: bool = False,
    *,
    residual: float | None = None,
    engine: str | None = None,
    time_limit: float | None = None,
    threads: int | None = 1,
    start: Any = None,
    **options: Any,
) -> Solution:
    """The minimal nonnegative solution of the model's equation: G, R or Psi.

    Parameters
    ----------
    model
        Any model.
    algorithm
        A name from the catalogue, "auto" for accuracy in every entry, or "fastest". Or your own
        function, which takes the model and yields its iterates or returns its answer; or its
        label, such as "mine.py:relaxed[omega=1.9]".
    digits
        The digits to compute in multiprecision. By default the work is done in float64. A function
        then runs unchanged, on the exact model.
    tol
        Stop at the first n with ||X_n - X_(n-1)|| <= tol in the infinity norm. By default the run
        aims at the working precision.
    max_iterations
        The most steps to take.
    trace
        Whether to measure every iterate against a reference.
    residual
        Stop at the first iterate whose residual, in the infinity norm, is at most this.
    engine
        "flint" or "mpmath": the library that does the multiprecision arithmetic.
    time_limit
        The most CPU seconds to take.
    threads
        The number of BLAS threads, or None to leave that alone.
    start
        X_0 for a fixed-point iteration or Newton's method: a matrix, or "zero", "identity" or
        "stochastic". A run that it leads away from the minimal solution has not converged.
    **options
        `z=` or `s=` asks for a transform of the passage time. The others go to the algorithm.

    Returns
    -------
    Solution
        The `matrix`, and how it was reached. A run that does not converge also gives a
        `ConvergenceWarning`.

    Examples
    --------
    >>> s = mv.solve(mv.QBD(down=1, local=-3, up=2), "newton")
    >>> print(s.status, s.G.round(12), s.R.round(12))
    converged [[0.5]] [[1.]]
    """
    if start is not None:
        options["start"] = start
    run: Any = run_algorithm
    if trace:
        from mamverify.grading.trace import run_traced as run
    limits = (tol, max_iterations, time_limit, residual)
    chosen = (engine, tol, residual, max_iterations, *options)
    is_own = algorithm != "auto" or any(setting is not None for setting in chosen)
    with watched("solve"):
        can_refine = digits is not None and not (is_own or trace) and time_limit is None
        if can_refine and (proved := solved_by_proof(model, digit_count(digits))):
            return proved
        solution = run_named(model, algorithm, digits, engine, options, limits, threads, run)
    return assured(solution, is_own)
