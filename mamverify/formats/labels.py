"""What a label such as "Arrival rate (lambda)" or "No. of servers" says.

A label counts only if every word of it is understood, so "Arrival rate of class 2" says nothing.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from mamverify.errors import ModelError
from mamverify.formats.patterns import pattern

RATES = ("lambda", "mu", "patience")

_COUNTED = "(?:customers|jobs|packets|calls|requests|people|arrivals|services|places|servers)"
_PHRASES = {
    "lambda": "lambda|lam|arrivals|(?:mean |average )?arrival ?rate|rate of arrivals?",
    "mu": "mu|service|(?:mean |average )?service ?rate(?: per server)?|rate of service",
    "patience": "patience|(?:abandonment|reneging) ?rate|rate of abandonment",
    "servers": "(?:(?:number|no|nr|num|n) ?(?:of ?)?|# of )?servers|server count",
    "capacity": "(?:system ?)?capacity",
}
# These mean too many things to stand alone, but may come with a phrase.
_SYMBOLS = {"patience": "theta", "servers": "[cskmn]", "capacity": f"[bkn]|{_COUNTED}"}
_TIMES = {
    "millisecond": "ms|msec|millisecond",
    "second": "s|sec|second",
    "minute": "min|minute",
    "hour": "h|hr|hour",
    "day": "d|day",
    **{name: name for name in ("week", "month", "year")},
    "unit of time": "time unit|unit (?:of )?time",
}
_UNITS = {
    unit: pattern(rf"(?: in)?(?: {_COUNTED}| 1)? (?:per|/) (?:{words})s?\b| (?:{words})\^?-1\b")
    for unit, words in _TIMES.items()
}
_LONG_UNITS = ("second", "minute", "hour", "day", "week", "month", "year")
_DURATION = pattern(
    r"\b(?:(?:mean|average|avg\.?|service|arrival) times?|times? (?:between|in)|inter-?arrival"
    rf"|durations?|intervals?|(?:{'|'.join(_LONG_UNITS)})s)\b",
    re.I,
)


class Label(NamedTuple):
    part: str
    """One of a queue's numbers: lambda, mu, patience, servers or capacity."""
    unit: str | None
    """The time that a rate is counted over, if the label says."""


def _form(part: str) -> re.Pattern[str]:
    word = "|".join(filter(None, (_PHRASES[part], _SYMBOLS.get(part))))
    return pattern(rf"(?:(?:{word}) )?(?:{_PHRASES[part]})(?: (?:{word})){{0,3}}")


_FORMS = {part: _form(part) for part in _PHRASES}
_OF_ANY_PART = pattern("lam|arrival|mu|serv|patience|abandon|reneg|capacity")


def meaning(label: str) -> Label | None:
    if not _OF_ANY_PART.search(label := label.lower()):
        return None
    spaced = re.sub(r"[_,:()\[\]*$\\]|(?<=\bno)\.|(?<=\bnr)\.", " ", label).replace("/", " / ")
    words = " " + " ".join(spaced.split())
    unit = next((unit for unit, form in _UNITS.items() if form.search(words)), None)
    words = (_UNITS[unit].sub("", words) if unit else words).strip()
    parts = (part for part in (RATES if unit else _FORMS) if _FORMS[part].fullmatch(words))
    return next((Label(part, unit) for part in parts), None)


def require_rates(names: Collection[str], remarks: str) -> None:
    """A table's titles and comments must not say that the numbers under these names are others."""
    unsure = [n for n in names if (label := meaning(n)) and label.part in RATES and not label.unit]
    bare = [name for name in unsure if name.lower() in ("arrivals", "service", "patience")]
    if bare and (word := _DURATION.search(remarks)):
        raise ModelError(
            f"it speaks of {word[0]}, so {bare[0]} may be a time; give a rate, and call it one"
        )
    units = [unit for unit in _LONG_UNITS if re.search(rf"\b{unit}s?\b", remarks, re.I)]
    if unsure and len(units) > 1:
        raise ModelError(
            f"it speaks of {units[0]}s and of {units[1]}s; give every rate in one unit, "
            f'and say which beside each, as in "{unsure[0]} (per {units[0]})"'
        )


def is_count(remark: str) -> bool:
    """Whether this is a unit that cannot scale a number, such as "customers"."""
    return re.fullmatch(rf"{_COUNTED}|-+|count", remark.lower()) is not None
