"""An algorithm's iterates as they come, with no driver to stop them."""

from collections.abc import Iterator
from typing import Any

from mamverify.algorithms.step import Step
from mamverify.models.model import Model
from mamverify.solving.choosers import choose
from mamverify.solving.course import steps_of
from mamverify.solving.twins import Twin


def iterates(model: Model, label: str, twin: Twin) -> Iterator[Any]:
    """X_1, X_2, ... of the algorithm with this label, in the twin's own matrix type."""
    for step in steps_of(choose(model, label), twin.equation(model), twin):
        yield step.form() if isinstance(step, Step) else step
