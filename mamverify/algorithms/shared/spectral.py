"""When the eigenvalue method has broken down. Sizes are log10, and relative."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from mamverify.algorithms.step import Step
from mamverify.errors import Breakdown
from mamverify.numerics.exact import Floats

M = TypeVar("M")


def is_split_clear(model: Any, log_gaps: Floats, kept: int, log_epsilon: float) -> bool:
    """Whether the first `kept` of the sorted eigenvalues can be told from the rest.

    `log_gaps` holds their distances from the last one kept. Rounding moves a double eigenvalue by
    the root of epsilon. The one pair that meets at null recurrence is harmless, as either will do.
    """
    is_tied = log_gaps < log_epsilon / 2 + 1
    if not is_tied[kept:].any():
        return True
    return bool(is_tied.sum() == 2 and model.is_conservative and len(model.phases.classes) == 1)


def judged(
    answer: M,
    is_clear: bool,
    log_excess: float,
    condition: Callable[[], float],
) -> Iterator[Step[M]]:
    """The method is direct, so each iterate is its answer. A bad one is shown before it is refused.

    `log_excess` is the residual over the most that is allowed, and `condition` gives log10 of the
    condition number of the eigenvectors.
    """
    if not is_clear:
        fault = "the eigenvalues to keep cannot be told from the others"
    elif not log_excess <= 0:
        fault = f"the eigenvectors have condition 1e{condition():.0f}, and give no solution"
    else:
        yield from repeat(Step.of(answer, -np.inf))
        return
    yield Step.of(answer, 0.0)
    raise Breakdown(fault)
