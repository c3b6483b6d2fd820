"""What the form of a user's numbers says, before they are taken exactly."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.boundary import Boundary

_SPARE_BITS = 9
"""So many last bits of a rounded number are all zero only once in 500 times."""
_FIRST_LOOK = 64


def rounding_in(*given: Any) -> float:
    """The epsilon of the first float here that was rounded, as 0.2 was and 0.25 was not; else 0."""
    return next(filter(None, map(_rounding, _parts(given))), 0.0)


def is_rounded(floats: Any) -> Any:
    """Which of these floats are fractions that fill their mantissas."""
    leading = np.ldexp(np.frexp(floats)[0], np.finfo(floats.dtype).nmant + 1 - _SPARE_BITS)
    return (leading != np.rint(leading)) & (floats != np.rint(floats))


def _rounding(part: Any) -> float:
    if isinstance(part, np.ndarray | np.floating | float):
        entries = np.asarray(part).ravel()
        if entries.dtype == object:
            return rounding_in(*entries) if any(map(_is_binary, set(map(type, entries)))) else 0.0
        looks = (entries[:_FIRST_LOOK], entries[_FIRST_LOOK:]) if entries.dtype.kind == "f" else ()
        is_any = any(is_rounded(look[look != np.rint(look)]).any() for look in looks if look.size)
        return float(np.finfo(entries.dtype).eps) if is_any else 0.0
    if hasattr(part, "_mpf_"):
        *_, exponent, bits = part._mpf_
        return 2.0 ** (1 - max(bits, 53)) if exponent < 0 and bits > 53 - _SPARE_BITS else 0.0
    for unpack in ("to_numpy", "toarray"):
        if hasattr(part, unpack):
            return rounding_in(getattr(part, unpack)())
    return rounding_in(list(part)) if hasattr(part, "cols") else 0.0


def _is_binary(kind: type) -> bool:
    return issubclass(kind, float | np.floating | np.ndarray) or hasattr(kind, "_mpf_")


def require_one_order(*given: Any) -> None:
    """Entries are taken by position, so pandas' labels must not put the phases in two orders."""
    if "pandas" not in sys.modules:
        return
    orders: dict[frozenset[str], list[str]] = {}
    for axis in chain.from_iterable(p.axes for p in _parts(given) if hasattr(p, "iloc")):
        labels = list(map(str, axis))
        if (first := orders.setdefault(frozenset(labels), labels)) != labels:
            one, other = (", ".join(x[:6]) + ", ..." * (len(x) > 6) for x in (first, labels))
            raise ModelError(
                f"the same labels come in two orders, {one!r} and {other!r}; "
                "put the rows and columns of every table in one order"
            )


def _parts(given: Iterable[Any]) -> Iterator[Any]:
    """The arrays and numbers in lists, dictionaries and boundaries."""
    for item in given:
        if isinstance(item, dict | Boundary):
            yield from _parts((item if isinstance(item, dict) else vars(item)).values())
        elif not isinstance(item, list | tuple):
            yield item
        elif not (kinds := set(map(type, item))) <= {int, str, float}:
            yield from _parts(item)
        elif float in kinds:
            yield np.array([entry for entry in item if isinstance(entry, float)])
