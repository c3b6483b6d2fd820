"""`mv.stationary` and `mv.decay_rate`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.errors import MAX_DIGITS, ModelError
from mamverify.evaluation.answers import Assured, Graded, Unchecked
from mamverify.evaluation.solutions import assured
from mamverify.laws.build import law_type
from mamverify.models.model import Model, require_model
from mamverify.numerics.progress import watched
from mamverify.proof.starting_values import accurate_solution
from mamverify.quantities.distribution import Distribution
from mamverify.solving.runs import run_named
from mamverify.solving.twins import twin_for


def stationary(
    model: Model,
    digits: int | None = None,
    algorithm: str | Callable[..., Any] = "auto",
    *,
    engine: str | None = None,
    time_limit: float | None = None,
) -> Distribution:
    """The stationary distribution of a model that is positive recurrent, or has a top.

    Parameters
    ----------
    model
        A chain on levels, a fluid model or a queue.
    digits
        The digits of each number. By default it is a float64 with 10 correct digits or more.
    algorithm
        The algorithm that finds the model's matrix, or your own function, as for `solve`. The
        numbers then follow from its matrix, and one that it spoils gets a warning.
    engine
        "flint" or "mpmath", for multiprecision.
    time_limit
        Seconds on the clock, after which `TimeLimitExceeded` is raised. It does not cover the
        quantities that are asked of the distribution afterwards.

    Returns
    -------
    Distribution
        It has `mean`, `variance`, `moment(k)`, `tail(x)`, `quantile(q)` and `expect(f)`. On levels
        it also has `level(n)`, `distribution(n)`, `phases` and `decay_rate`. For a fluid model,
        and the waiting time of a GI/PH/1 queue, it has `mass_at_zero`, `density(x)` and `cdf(x)`.
        With a top there is no `decay_rate`, and a fluid model has `mass_at_top`. A `Queue` also
        has `in_queue`, `loss`, `throughput`, `wait` and `sojourn`, and `Rules` have `rate(label)`.
        `evaluate(formula)` gives a formula in those. `certified` says whether all were proved.

    Examples
    --------
    >>> p = mv.stationary(mv.QBD(down=[[3]], local=[[-5]], up=[[2]]))
    >>> round(p.mean, 12), round(p.tail(1), 12)
    (2.0, 0.444444444444)
    """
    _require_law(require_model(model))
    digits = twin_for(model, digits, engine).digits  # refuses bad digits and engines
    if algorithm != "auto":
        model.require_unbounded(f"the algorithm {algorithm!r}, which finds {model.unknown},")
    if algorithm == "auto" and engine is None:
        answers = Assured(model, digits)
    else:
        # Near null recurrence, I - R cancels as many digits as the drift is small.
        working = digits and min(digits + math.ceil(min(model.cancelled_digits, 1000)), MAX_DIGITS)
        solve = partial(run_named, algorithm=algorithm, digits=working, engine=engine)
        answers = Graded(model, digits, engine, solve)
    with watched("stationary", time_limit):
        answers.prepare()
    return Distribution(answers)


def _require_law(model: Model) -> None:
    if catalogue.family(model.family).has_stationary:
        model.require_stationary()
    if law_type(model) is None:
        raise ModelError(f"a {model.family} model has no stationary distribution")


def estimate(model: Model) -> Distribution:
    """The distribution in plain float64, with no bounds and no warnings."""
    _require_law(model)
    return Distribution(Unchecked(model, None, None, partial(accurate_solution, digits=None)))


def decay_rate(model: Model, digits: int | None = None, *, engine: str | None = None) -> Any:
    """How fast the stationary tail falls.

    For a chain on levels it is the spectral radius of R, on the phases that the stationary
    distribution reaches, or on all if there is no such distribution.

    Parameters
    ----------
    model
        A chain whose levels repeat, or a fluid model. It must have no top.
    digits
        The digits to compute. By default it is a float64 with 10 correct digits or more.
    engine
        "flint" or "mpmath": the library that does the multiprecision arithmetic.

    Returns
    -------
    float or mpmath.mpf
        Far out, the tail falls like rate^n on levels, and like e^(-rate x) for a fluid.

    Examples
    --------
    >>> round(mv.decay_rate(mv.QBD(down=4, local=-5, up=1)), 12)
    0.25
    """
    if "decay_rate" not in catalogue.family(require_model(model).family).derived_scalars:
        raise ModelError(f"a {model.family} model has no decay rate")
    model.require_unbounded("a decay rate")
    return assured(
        run_named(model, digits=digits, engine=engine), is_own=engine is not None
    ).decay_rate
