"""The names by which a file's variables make a model of each family.

A family with none is read from the arguments of its constructor.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mamverify.numerics.exact import exact_matrix


class Spelling(NamedTuple):
    family: str
    names: Mapping[Any, str]
    """The name in a file of each part that must be there. Blocks on levels go by a number."""
    optional: tuple[str, ...] = ()
    """Parts that may be there, under their own names."""
    boundary: Mapping[str, tuple[str, ...]] = {}
    """The names in a file of each argument on which only stationary quantities depend."""
    converted: Callable[[dict[str, Any]], dict[str, Any]] = dict
    """From the parts to the table that the family's `from_table` takes."""
    is_telling: bool = True
    """False if the names mean other things too, so that they count only with the family given."""
    keeps_case: bool = False
    form: str = ""
    """Of blocks on levels. "steps" and "jumps" go by their change of level, "numbered" ones by
    their place in a sequence, and a "stack" is one variable that holds that sequence."""

    def __str__(self) -> str:
        *first, last = self.names.values()
        if self.form == "numbered":
            return f"{first[0]} to {last}"
        return f"{', '.join(first)} and {last}" if first else last


def on_levels(form: str, names: Mapping[int, str]) -> Spelling:
    return Spelling("qbd", names, boundary={"top": ("top",)}, form=form)


def _of(family: str, parts: str, names: str | None = None, **traits: Any) -> Spelling:
    spelled = dict(zip(parts.split(), (names or parts).split(), strict=True))
    return Spelling(family, spelled, **traits)


def _from_qve(parts: dict[str, Any]) -> dict[str, Any]:
    """The qve package solves M x = a + b (x kron x), which is continuous time with -M local."""
    local = 0 - exact_matrix(parts["M"], "M")
    return {"death": parts["death"], "local": local, "birth": parts["birth"], "time": "continuous"}


_ENDS = {"boundary": ("boundary", "Q0", "T0", "generator0"), "top": ("top", "buffer")}
SPELLINGS = (
    *(
        on_levels("steps", dict(enumerate(names, -1)))
        for names in (("down", "local", "up"), "BLF", "DLU")
    ),
    *(
        _of("fluid", "generator rates", f"{Q} {rates}", boundary=_ENDS, is_telling=rates != "R")
        for Q in ("generator", "T", "Q")
        for rates in ("rates", "c", "R")
    ),
    *(
        _of("fluid", "Tpp Tpm Tmp Tmm", names, optional=("rates",), boundary=_ENDS)
        for names in (None, "Fpp Fpm Fmp Fmm")
    ),
    _of("fluid", "A B C D"),
    _of("level-dependent", "down local up sizes", optional=("group", "single_sizes")),
    _of("tree", "death birth", optional=("local",)),
    _of("tree", "death M birth", "a M b", converted=_from_qve, keeps_case=True),
    _of("tree", "death birth", "a b", is_telling=False, keeps_case=True),
)
