"""The names that people give to results."""

import re

from mamverify.formats.patterns import pattern
from mamverify.formats.variables import key
from mamverify.models.model import Model
from mamverify.quantities.offers import law_names, matrix_names

MATRICES = ("G", "R", "U", "Psi")
SINGLE_NUMBERS = ("mean", "variance", "decay_rate", "tail", "moment")

# A name in lower case and without underscores, and the quantity that it may stand for.
_NAMES = {
    r"(?:pi|level)([0-9]+)|p([0-9])": "level({})",
    r"pi?0|mass0": "mass_at_zero",
    r"pi|pis|pin|dist|distr|ncdistr|ql|probs?": "distribution",
    r"mean(?:level|number|queue|ql?|[nlx])?|e[nlx]|qn|ls?|lsys|lbar": "mean",
    r"var(?:iance|level|[nlqx])?": "variance",
    r"eta|decay|caudal": "decay_rate",
    r"tail([0-9]+)": "tail({})",
    r"mom(?:ent)?([0-9]+)": "moment({})",
    r"lq|nq|enq|elq": "in_queue.mean",
    r"wq|ewq?|meanwait": "wait.mean",
    r"rn|ws|meansojourn": "sojourn.mean",
}
# Books differ on whether W includes the service.
_AMBIGUOUS = ("w",)
_SOUNDS_LIKE_ONE = pattern(
    r"(?:mean|avg|average|expected|variance|tail|prob|wait|sojourn).*|p(?:wait|loss|block).*"
)
_SAVED = pattern(r"(.*?)((?:_[0-9]+(?:e_?[0-9]+)?)*)_*(?:_lower|_upper)?")
_ANY_NAME = pattern("|".join(_NAMES))


class ResultNames:
    """What the names of variables may mean as results of one model."""

    def __init__(self, model: Model) -> None:
        self._unknown, self._matrices = model.unknown, {*matrix_names(model), *MATRICES}
        offered = law_names(model).items()
        self._laws = {key(law.replace(".", "")): (law, letters) for law, letters in offered}

    def quantities(self, name: str) -> list[str]:
        """The likeliest comes first. The model need not have them all."""
        field = name.rpartition(".")[2]
        saved = _SAVED.fullmatch(field)
        stem, numbers = saved.groups() if saved else (field, "")
        found = []
        # Of matrices only the model's own is known in any case: k and t are often counters.
        if not numbers and (stem in self._matrices or key(stem) == key(self._unknown)):
            found.append(stem if stem in self._matrices else self._unknown)
        if key(stem) in self._laws:
            law, letters = self._laws[key(stem)]
            if numbers and letters:
                found.append(f"{law}({_arguments(numbers, letters)})")
            elif not numbers and letters[:1] in ("", "["):
                found.append(law)
        if is_usual(field):
            matches = ((re.fullmatch(form, key(field)), text) for form, text in _NAMES.items())
            found += [text.format(*filter(None, m.groups())) for m, text in matches if m]
        return found

    def is_result(self, name: str) -> bool:
        return bool(self.quantities(name)) or key(name.rpartition(".")[2]) in _AMBIGUOUS

    def may_be_result(self, name: str) -> bool:
        sounds_so = _SOUNDS_LIKE_ONE.fullmatch(key(name.rpartition(".")[2]))
        return bool(sounds_so) or self.is_result(name)


def _arguments(numbers: str, letters: str) -> str:
    """`stationary --out` saves tail(1.5) as tail_1_5, and density(1, 0.5) as density_1_0_5."""
    first, *rest = numbers.replace("e_", "e-").split("_")[1:]
    if letters == "xy" and rest:
        whole = [first, *rest]
        phase = 2 if len(whole) > 2 and whole[-2] == "0" else 1
        return ", ".join(".".join(part) for part in (whole[:-phase], whole[-phase:]))
    return ".".join([first, *rest])


def is_usual(name: str) -> bool:
    """Whether this is the name of a result for some model."""
    return name in MATRICES or _ANY_NAME.fullmatch(key(name)) is not None
