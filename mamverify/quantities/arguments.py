"""The arguments of a quantity, each of which a law's `offers` names by a letter."""

import math
import operator
import re
from contextlib import suppress
from typing import Any, NamedTuple

from flint import fmpq

from mamverify.errors import MAX_MOMENT, ModelError, brief
from mamverify.numerics.scalars import rational

MOST_LEVELS = 100_000
"""The most levels that are listed, unless the chain's top is higher."""


class Kind(NamedTuple):
    meaning: str
    example: str
    most: int = int(1e300)
    is_whole: bool = False


KINDS = {
    "n": Kind("the level", "10", is_whole=True),
    "[n]": Kind("the last level", "10", is_whole=True),
    "k": Kind("the order", "2", MAX_MOMENT, is_whole=True),
    "x": Kind("the point", "1.5"),
    "t": Kind("the time", "1.5"),
    "y": Kind("the phase", "0.5", 1),
    "q": Kind("the probability", "0.95", 1),
    "l": Kind("the label", "blocked"),
    "f": Kind("a function of the state", "f"),
}
TAKE_ARRAYS = {"n", "x", "t", "q"}


def letters_of(offer: str) -> list[str]:
    return re.findall(r"\[.\]|.", offer)


def exact_arguments(name: str, letter: str, given: list[Any]) -> tuple[int | fmpq, ...]:
    """Floats that lie between two valid ones need no check of their own."""
    if KINDS[letter].is_whole or not all(type(x) is float and not math.isnan(x) for x in given):
        return tuple(exact_argument(name, letter, x) for x in given)
    for extreme in (min, max) if given else ():
        exact_argument(name, letter, extreme(given))
    return tuple(fmpq(*x.as_integer_ratio()) for x in given)


def exact_argument(name: str, letter: str, given: Any) -> int | fmpq:
    """A number as a law takes it, from text or from any kind of number."""
    meaning, _, most, is_whole = KINDS[letter]
    subject = f"{meaning} in {name}(...)"
    with suppress(TypeError):  # a formula may pass on a quantile
        given = -1 if isinstance(given, bool) else operator.index(given)
    value = rational(given, subject)
    if letter == "q" and not 0 < value < 1:
        raise ModelError(f"{subject} must be above 0 and below 1, not {brief(given)}")
    if not 0 <= value <= most or (is_whole and value.q != 1):
        kind = "a whole number" if is_whole else "a number"
        raise ModelError(f"{subject} must be {kind} from 0 to {most:g}, not {brief(given)}")
    return int(value.p) if is_whole else value
