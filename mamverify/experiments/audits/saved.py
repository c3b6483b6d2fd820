"""A file with a program's answer, and any figures that the program saved of its own run."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.experiments.audits.solver import Attempt
from mamverify.experiments.measure import Subject
from mamverify.experiments.plot_data import course_of
from mamverify.formats.reading import naming, read_document
from mamverify.formats.variables import Variables
from mamverify.grading.workspace import answer_in
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats, to_floats
from mamverify.quantities.quantity import Quantity
from mamverify.solving.twins import Float64

_FIGURES = ("iterations", "iterates", "cpu_time")


def attempt_in(file: Path, model: Model, quantity: str | None, variable: str | None) -> Attempt:
    with naming(file):
        variables = Variables(read_document(file))
        saved = {name: _floats(variables, name) for name in _FIGURES if name in variables.names}
    others = [name for name in variables.names if name not in _FIGURES]
    if saved and variable is None and len(others) == 1:
        (variable,) = others
    attempt = Attempt.of(answer_in(file, model, quantity, variable))
    if attempt.answer is None or not saved:
        return attempt
    with naming(file):
        columns, plot_data = _measures(saved, to_floats(attempt.answer.values), model, quantity)
    return replace(attempt, columns=columns, plot_data=plot_data)


def _floats(variables: Variables, name: str) -> Floats:
    try:
        return np.array(variables[name], dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be real numbers, in one array") from None


def _measures(
    saved: dict[str, Floats], answer: Floats, model: Model, quantity: str | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    iterates = _one_by_one(saved["iterates"], answer) if "iterates" in saved else []
    times = saved.get("cpu_time", np.array(math.nan)).ravel()
    if "cpu_time" in saved and (
        times.size not in (1, len(iterates) or 1) or not (np.isfinite(times) & (times >= 0)).all()
    ):
        raise ModelError("cpu_time must be the seconds of the run, or those up to each iterate")
    if iterates and not iterates[0].any():  # X_0, from which iterations are counted
        iterates, times = iterates[1:], times[-max(1, len(iterates) - 1) :]
    if times.size != len(iterates):  # its steps are taken to be alike
        times = np.linspace(0, times[-1], 1 + max(1, len(iterates)))[1:]

    watch, wanted = None, Quantity.parse(quantity or model.unknown, model)
    if iterates and (watch := Subject("", model).watch(wanted, Float64())):
        with np.errstate(all="ignore"):
            for X, seconds in zip(iterates, times, strict=True):
                watch(X, seconds)
    columns, plot_data = course_of(watch)
    columns["iterations"] = len(iterates) or None
    if (count := saved.get("iterations")) is not None:
        if count.size != 1 or not (0 <= count.item() < 2**53 and count.item().is_integer()):
            raise ModelError("iterations must be one whole number")
        columns["iterations"] = int(count.item())
    if "cpu_time" in saved:
        columns |= {"cpu_time": times[-1], "timed_by": "program"}
    return columns, plot_data


def _one_by_one(stack: Floats, answer: Floats) -> list[Floats]:
    """MATLAB counts iterates in the last index, and numpy in the first. They end at the answer."""
    shape = np.squeeze(answer).shape
    if np.squeeze(stack).shape == shape:
        return [stack]
    stack = np.squeeze(stack)
    orders = [stack, np.moveaxis(stack, -1, 0)] if stack.size and stack.ndim else []
    if not (fitting := [order for order in orders if order.shape[1:] == shape]):
        size = " x ".join(map(str, stack.shape))
        raise ModelError(f"iterates is {size}, but must be a stack of arrays like the answer")
    best = min(fitting, key=lambda order: abs(order[-1] - np.squeeze(answer)).max())
    return [np.atleast_1d(X) for X in best]
