"""The names that scripts give to the parts of a queue."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mamverify.errors import ModelError, one_of, whole_number
from mamverify.models.laws import PH
from mamverify.models.queues.arrivals import MAP
from mamverify.numerics.exact import exact_matrix, require_shape, to_rationals
from mamverify.numerics.scalars import nearest_float, read_rational

_LAWS = ("D0", "D1", "S0", "S1", "alpha", "T", "beta", "S", "lambda", "mu")
NAMES = (*_LAWS, "servers", "capacity", "patience")
"""D2, D3, ... are batches. `alpha` and `T` are whichever law the other names leave open."""

_BATCH = re.compile(r"D[1-9]\d{0,3}")


def arguments_from(table: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Queue`. The key `rows` goes to each law."""
    for key in table:
        if not _BATCH.fullmatch(key):
            one_of("part of a queue", key, (*NAMES, "rows"))
    rows, blocks = table.get("rows"), [key for key in table if key == "D0" or _BATCH.fullmatch(key)]

    def read(*names: str) -> list[Any]:
        if missing := [name for name in names if name not in table]:
            present = next(name for name in (*names, *blocks) if name in table)
            raise ModelError(f"{present} is given, but {missing[0]} is missing")
        return [table[name] for name in names]

    arrivals: dict[str, Any] = {}
    service: dict[str, Any] = {}
    if blocks:
        names = [f"D{k}" for k in range(max(2, len(blocks)))]
        arrivals["D0, D1"] = MAP.named("D", read(*names), rows)
    if {"S0", "S1"} & table.keys():
        service["S0, S1"] = MAP.named("S", read("S0", "S1"), rows)
    if {"beta", "S"} & table.keys():
        start, rates = read("beta", "S")
        service["beta, S"] = PH.named(("beta", "S"), start, rates, rows)
    for name, laws in ("lambda", arrivals), ("mu", service):
        if name in table:
            laws[name] = _scalar(table[name], name)
    if {"alpha", "T"} & table.keys():
        start, rates = read("alpha", "T")
        law = PH.named(("alpha", "T"), start, rates, rows)
        (service if arrivals else arrivals)["alpha, T"] = law

    arguments = {
        "arrivals": _only(arrivals, "arrivals", "D0 and D1, alpha and T, or the rate lambda"),
        "service": _only(service, "service", "S0 and S1, beta and S, or the rate mu"),
    }
    for name in {"servers", "capacity", "patience"} & table.keys():
        is_left_out = name == "capacity" and is_unlimited(table[name])
        arguments[name] = None if is_left_out else _scalar(table[name], name)
    return arguments


def is_unlimited(capacity: object) -> bool:
    """Whether it is None, or infinity as a number, a word or a matrix of one entry."""
    entries = np.asarray(capacity, dtype=object).ravel()
    return len(entries) == 1 and str(entries[0]).lower() in ("none", "inf", "infinity", "∞", "oo")


def count(name: str, given: object, most: int) -> int:
    """A whole number, which a script or a file often holds as a float, such as 2.0 or 1e6."""
    with contextlib.suppress(ValueError):
        if not isinstance(given, bool):
            value = read_rational(given.item() if isinstance(given, np.ndarray) else given)
            given = int(value.p) if value.q == 1 else nearest_float(value)
    return whole_number(name, given, 1, most)


def _scalar(value: Any, name: str) -> Any:
    matrix = exact_matrix(value, name)
    require_shape(matrix, name, (1, 1), "as it is one number")
    if isinstance(entry := np.array(value, dtype=object).item(), bool):
        raise ModelError(f"{name} must be a number, not {entry}")
    return to_rationals(matrix)[0, 0]


def _only(laws: Mapping[str, Any], what: str, forms: str) -> Any:
    if not laws:
        raise ModelError(f"the queue has no {what}; give {forms}")
    if len(laws) > 1:
        raise ModelError(f"the queue's {what} is given twice, by {' and by '.join(laws)}")
    return next(iter(laws.values()))
