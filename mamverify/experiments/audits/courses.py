"""The measures of iterates that are not those of a sweep: another quantity's, or a program's."""

from __future__ import annotations

import math
from typing import Any

from mamverify.experiments.plot_data import SPACING, observed_order, trace_of
from mamverify.grading.diagnosis import FAILURES
from mamverify.grading.graders import grader_for
from mamverify.grading.trace import Watch
from mamverify.models.model import Model
from mamverify.quantities.quantity import Quantity
from mamverify.solving.residual import Residual
from mamverify.solving.twins import Twin


class QuantityWatch(Watch):
    """It takes an iterate's entries in any shape, and passes over one with too few or too many."""

    def __call__(self, X: Any, cpu_time: float) -> None:
        if math.prod(X.shape) == self._grader.nonzero.size:
            super().__call__(X.reshape(*self._grader.nonzero.shape), cpu_time)


def quantity_watch(
    model: Model, wanted: Quantity, twin: Twin, has_float_input: bool = False
) -> Watch | None:
    """None if there is no reference, and the verdict then says why."""
    is_own = wanted.name == model.unknown
    try:
        grader = grader_for(model, twin.digits, wanted)
    except FAILURES:
        return None
    residual = Residual(model) if is_own else None
    return QuantityWatch(model, twin, grader, residual, None, SPACING, has_float_input)


def course_of(watch: Watch | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns of a row, and the data for its plots."""
    if watch is None:
        return {}, {}
    trace = trace_of(watch.points())
    return watch.columns() | {"order": observed_order(trace)}, {"trace": trace}
