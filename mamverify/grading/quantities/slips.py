"""The usual mistakes in computing a quantity. Each gives the value that it would lead to."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import mpmath
import numpy as np

from mamverify.grading.diagnosis import FAILURES, Finding
from mamverify.grading.lookalikes import lookalikes
from mamverify.grading.quantities.definitions import other_definitions
from mamverify.grading.quantities.estimates import Estimates, entries
from mamverify.grading.quantities.suspect import Slip, Suspect
from mamverify.grading.quantities.truncation import truncations
from mamverify.models.fluid.model import Fluid
from mamverify.quantities.offers import law_names, matrix_names
from mamverify.quantities.quantity import Quantity

# Most slips in a moment take all the lower moments to compute.
_HIGHEST_ORDER = 10
_TIMES = {"wait": "waiting time", "sojourn": "sojourn time, which includes the service"}


def slips_made(suspect: Suspect) -> list[Finding]:
    """One finding for each mistake that gives the answer. Vaguer ones come only if none does."""
    quantity = suspect.layout.quantity
    if suspect.layout.stem == "moment" and max(quantity.arguments or (0,)) > _HIGHEST_ORDER:
        return _made(suspect, _ends)
    if quantity.is_matrix:
        return _made(suspect, _matrices)
    found = _made(suspect, _ends, _counting, _statistics, _times, other_definitions, _fluid)
    with contextlib.suppress(*FAILURES):
        found = found or list(truncations(suspect))
    found = found or _made(suspect, _conditional) or _made(suspect, _other_quantities)
    return found or list(_not_normalised(suspect))


def _made(suspect: Suspect, *kinds: Callable[[Suspect], Iterator[Slip]]) -> list[Finding]:
    found: dict[str, Finding] = {}
    for code, what, value in (slip for kind in kinds for slip in kind(suspect)):
        # A diagnosis that breaks down is only a diagnosis not made.
        with contextlib.suppress(*FAILURES):
            if code not in found and suspect.is_(entries(value())):
                found[code] = Finding(code, f"The answer is {what}.")
    return list(found.values())


def _matrices(suspect: Suspect) -> Iterator[Slip]:
    own, quantity = suspect.estimates, suspect.layout.quantity
    name, model = quantity.name, own.model
    yield "transposed", f"{name} transposed", lambda: suspect.truth.T
    for other in matrix_names(model):
        code = f"{other}-instead-of-{name}".lower()
        yield code, f"{other}, not {name}", partial(own.value, replace(quantity, name=other))
    for lookalike in lookalikes(model):
        if lookalike.code == "up-down-swapped":
            what = f"{name} of the model with up and down swapped"
            yield lookalike.code, what, partial(own.like(lookalike.model).value, quantity)
    if name == "U" and hasattr(model, "head"):
        sign = -1 if getattr(model, "time", "") == "discrete" else 1
        what = f"U {'-' if sign < 0 else '+'} I; U has the model's own time, as its local block has"
        yield "other-time", what, lambda: suspect.truth + sign * np.eye(len(suspect.truth))


def _ends(suspect: Suspect) -> Iterator[Slip]:
    own, top = suspect.estimates, suspect.estimates.model.top

    def value(**changes: Any) -> Any:
        return suspect.layout.value(own.like(own.model.replace(**changes)))

    what = "that of the default boundary, where a move below level 0 stays in it, not the model's"
    yield "default-boundary", what, partial(value, boundary=None)
    if top is not None:
        yield "top-ignored", f"that of the model without its top, {top}", partial(value, top=None)


class _Counted:
    """The law of the level less `by`, or 0 if that is negative."""

    def __init__(self, own: Estimates, by: int) -> None:
        self._own, self._by = own, by

    def level(self, n: int) -> Any:
        if n + self._by < 0:
            return 0 * self._own.level(0)
        if n or self._by < 0:
            return self._own.level(n + self._by)
        rows = [self._own.level(k) for k in range(self._by + 1)]
        return sum(rows) if len(set(map(len, rows))) == 1 else np.concatenate(rows)

    def tail(self, n: int) -> Any:
        return self._own.law.tail(n + self._by) if n + self._by >= 0 else 1.0

    @property
    def mean(self) -> Any:
        return self.moment(1)

    @property
    def variance(self) -> Any:
        return self.moment(2) - self.mean**2

    def moment(self, k: int) -> Any:
        law, by = self._own.law, self._by
        whole = sum(math.comb(k, j) * (-by) ** (k - j) * law.moment(j) for j in range(k + 1))
        return whole - sum((n - by) ** k * self._own.level(n).sum() for n in range(by))


def _counting(suspect: Suspect) -> Iterator[Slip]:
    own, layout = suspect.estimates, suspect.layout
    name = layout.stem
    if not own.has_levels or not (name == "distribution" or hasattr(_Counted, name)):
        return

    def value(by: int) -> Any:
        law = _Counted(own, by)
        if layout.last_level is not None:
            return layout.of_levels(law.level)
        return layout.of(entries(replace(layout.quantity, name=name).of(law)))

    n: Any = next(iter(layout.quantity.arguments or ()), 0)
    shifted = {
        "tail": f"P(level >= {n}), but tail({n}) is P(level > {n})",
        "level": f"level {n - 1}: the levels are counted from 0, not from 1",
    }
    what = shifted.get(name, "that of levels counted from 1, but they are counted from 0")
    yield "levels-shifted", what, partial(value, -1)
    if name == "tail":
        yield "levels-shifted", f"tail({n + 1}), one level too high", partial(value, 1)
    elif name == "level":
        yield "levels-shifted", f"level {n + 1}", lambda: layout.of(entries(own.level(n + 1)))
    elif name == "distribution":
        what = "the distribution from level 1 on; it must start at level 0"
        yield "levels-shifted", what, lambda: layout.of_levels(lambda n: own.level(n + 1))

    if own.part:
        whole = Estimates(own.model, own.digits)
        counted = replace(layout, quantity=replace(layout.quantity, name=name))
        what = "that of the number in the system, which counts those in service too"
        yield "number-in-system", what, partial(counted.value, whole)
        return
    # A chain that is not a `Queue` has a boundary level for each server, if it has servers.
    head = getattr(own.model, "head", None)
    usual = {1, len(head.sizes) if head else 1}
    for servers in [own.model.servers] if hasattr(own.model, "servers") else sorted(usual):
        what = (
            f"that of the number waiting, max(level - {servers}, 0), not of the level, "
            "which counts those in service too"
        )
        yield "number-waiting", what, partial(value, servers)


def _statistics(suspect: Suspect) -> Iterator[Slip]:
    """Another statistic of the same law."""
    own, quantity, truth = suspect.estimates, suspect.layout.quantity, suspect.truth
    name, law = suspect.layout.stem, own.law
    order: Any = next(iter(quantity.arguments or ()), None)
    if name == "variance":
        what = "the second moment; the variance is that less the square of the mean"
        yield "second-moment-for-variance", what, lambda: law.moment(2)
        yield "standard-deviation", "the standard deviation", lambda: truth**0.5
        what = "the squared coefficient of variation"
        yield "other-quantity", what, lambda: truth / law.mean**2
    elif name == "moment" and order > 1:
        if order == 2:
            yield "variance-for-second-moment", "the variance", lambda: law.variance
        if hasattr(law, "level"):
            yield "factorial-moment", "the factorial moment", partial(_factorial_moment, law, order)
    elif name == "tail":
        yield "complement", "1 - tail, the distribution function", lambda: 1 - truth
    elif name == "cdf":
        yield "complement", "the tail, 1 - cdf", lambda: law.tail(order)
        what = "the distribution function without the mass at zero"
        missing = partial(suspect.layout.of, entries(law.mass_at_zero))
        yield "mass-at-zero-missing", what, lambda: truth - missing()
    elif name == "decay_rate":
        rate, code = truth[0, 0], "other-decay-convention"
        yield code, "the reciprocal of the decay rate", lambda: 1 / rate
        yield code, "minus the decay rate", lambda: -rate
        if hasattr(law, "level"):
            yield code, "minus the logarithm of the decay rate", lambda: -mpmath.log(rate)
        else:
            yield code, "e^(-decay rate)", lambda: mpmath.exp(-rate)


def _conditional(suspect: Suspect) -> Iterator[Slip]:
    law = suspect.estimates.law
    if suspect.layout.stem in ("mean", "moment", "tail", "density"):
        what = "conditional on a value above 0, but must count the zeros too"
        yield "conditional-on-positive", what, lambda: suspect.truth / law.tail(0)
    if suspect.layout.stem == "mean" and hasattr(law, "mass_at_top"):
        top, full = float(suspect.estimates.model.top), entries(law.mass_at_top).sum()
        what = "conditional on a level between 0 and the top, but must count both ends too"
        code = "conditional-on-positive"
        yield code, what, lambda: (law.mean - top * full) / (law.tail(0) - full)


def _factorial_moment(law: Any, order: int) -> Any:
    weights = np.polynomial.polynomial.polyfromroots(range(order))
    return sum(int(weight) * law.moment(k) for k, weight in enumerate(weights))


def _times(suspect: Suspect) -> Iterator[Slip]:
    own, quantity = suspect.estimates, suspect.layout.quantity
    path, _, name = quantity.name.rpartition(".")
    for other in (time for time in _TIMES if time != path and path in _TIMES):
        if f"{other}.{name}" in law_names(own.model):
            value = partial(own.value, replace(quantity, name=f"{other}.{name}"))
            yield f"{other}-for-{path}", f"that of the {_TIMES[other]}", value
    service = getattr(own.model, "mean_service", None)  # GI/PH/1 offers no sojourn time
    if service is not None and (name, quantity.arguments) in (("mean", None), ("moment", (1,))):
        what = f"that of the {_TIMES['sojourn']}"
        yield "sojourn-for-wait", what, lambda: suspect.truth + float(service)


def _fluid(suspect: Suspect) -> Iterator[Slip]:
    model = suspect.estimates.model
    if isinstance(model, Fluid) and suspect.truth.size > 1:
        rising, falling, still = model.rising, model.falling, model.still
        what = "sorted by the signs of the rates, but must keep the model's order of phases"
        for order in ((rising, falling, still), (rising, still, falling), (falling, rising, still)):
            yield "phases-reordered", what, partial(suspect.truth.take, np.concatenate(order), 1)


def _other_quantities(suspect: Suspect) -> Iterator[Slip]:
    """Those that take the same arguments, or none."""
    own, layout = suspect.estimates, suspect.layout
    arguments = layout.quantity.arguments or ()
    for name, letters in law_names(own.model).items():
        if layout.last_level is None and letters in ("", *"nx"[: 2 * len(arguments)]):
            other = Quantity(name, arguments[:1] if letters else None)
            if not (letters and layout.quantity.name.endswith("moment")):
                value = partial(replace(layout, quantity=other).value, own)
                yield "other-quantity", f"{other}, not {layout.quantity}", value


def _not_normalised(suspect: Suspect) -> Iterator[Finding]:
    """An inexact matrix can also leave a common factor, but one near 1."""
    if suspect.factor is not None and (suspect.digits < 4 or suspect.truth.sum() > 1 - 1e-9):
        yield Finding(
            "not-normalised",
            f"The answer has the right proportions, but is {suspect.factor:.12g} times the truth: "
            f"it sums to {float(suspect.values.sum()):.12g}, and these entries must sum to "
            f"{float(suspect.truth.sum()):.12g}.",
        )
