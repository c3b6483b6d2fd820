"""Lists and ranges of values on the command line."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal, DecimalException
from itertools import islice

from mamverify.cli.options import assignments
from mamverify.errors import ModelError, brief

_MOST_VALUES = 10_000
_FORMS = "a range is like 1..5, 10..50:10, 8..128:x2 or -1e-2..-1e-12:x100"


def split_list(text: str) -> list[str]:
    """At commas, but not those inside a label's brackets."""
    return [part.strip() for part in re.split(r",(?![^\[]*\])", text)]


def values_in(flag: str, text: str) -> list[str]:
    """Values stay text, so that 0.1 is one tenth. A range includes both of its ends."""
    values = []
    for part in split_list(text):
        try:
            found = list(islice(_range(part), _MOST_VALUES + 1)) if ".." in part else [part]
        except (DecimalException, ValueError):
            raise ModelError(f"{flag} cannot take {brief(part)}; {_FORMS}") from None
        if len(found) > _MOST_VALUES:
            raise ModelError(f"{flag} {brief(part)} has more than {_MOST_VALUES} values")
        values += found
    return values


def ranges_set(pairs: Iterable[str]) -> dict[str, list[str]]:
    """The values of each --set NAME=VALUES. A name that is set again gets more."""
    ranges: dict[str, list[str]] = {}
    for pair in pairs:
        for name, text in assignments("--set", [pair]).items():
            ranges.setdefault(name, []).extend(values_in(f"--set {name}", text))
    return ranges


def _range(text: str) -> Iterator[str]:
    ends, _, stride = text.partition(":")
    first, last = map(Decimal, ends.split(".."))
    step = abs(Decimal(stride.removeprefix("x") or 1))
    is_geometric = stride.startswith("x")
    if not (step and (first + last + step).is_finite()):
        raise ValueError
    if is_geometric and (step == 1 or first * last <= 0):
        raise ValueError
    # The ends say which way to go, so x10 and x0.1 are the same step.
    is_inverse = is_geometric and (step > 1) != (abs(last) > abs(first))
    value = first
    while min(first, last) <= value <= max(first, last):
        yield format(value.normalize(), "f" if -2 <= value.adjusted() < 18 else "e")
        if is_geometric:
            value = value / step if is_inverse else value * step
        else:
            value += step.copy_sign(last - first)
