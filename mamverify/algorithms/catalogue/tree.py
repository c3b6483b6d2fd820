"""Algorithms for the extinction probabilities of a Markovian binary tree."""

from typing import Any

from mamverify.algorithms.catalogue.rows import START, Algorithm, Family, iteration
from mamverify.algorithms.catalogue.spellings import Spelling
from mamverify.models.tree import BinaryTree
from mamverify.numerics.exact import exact_matrix

_BKT, _HLR = "Bean, Kontoleon and Taylor 2008", "Hautphenne, Latouche and Remiche"
ALGORITHMS = (
    iteration("depth", "Lets trees grow one generation deeper each step", _BKT),
    iteration("order", "Lets the line of second offspring run to any length in each step", _BKT),
    iteration(
        "thicknesses",
        "The Order step, for the first and the second offspring in turn",
        f"{_HLR} 2011",
    ),
    iteration(
        "perron",
        "Finds the chances of survival as a Perron vector; quickest near criticality",
        "Meini and Poloni 2011",
        monotone=False,
        extrapolates=True,
    ),
    Algorithm("newton", "Newton's method", f"{_HLR} 2008", "quadratic", parameters=START),
    Algorithm(
        "accurate-newton",
        "Newton's method where extinction is not certain; keeps its digits near criticality",
        f"after {_HLR} 2008",
        "quadratic",
        entrywise=True,
    ),
)


def _from_qve(parts: dict[str, Any]) -> dict[str, Any]:
    """The qve package solves M x = a + b (x kron x), which is continuous time with -M local."""
    local = 0 - exact_matrix(parts["M"], "M")
    return {"death": parts["death"], "local": local, "birth": parts["birth"], "time": "continuous"}


FAMILY = Family(
    "tree",
    "Markovian binary trees",
    BinaryTree,
    ALGORITHMS,
    default="accurate-newton",
    has_stationary=False,
    spellings=(
        Spelling.of("death birth", optional=("local",)),
        Spelling.of("death M birth", "a M b", converted=_from_qve, keeps_case=True),
        Spelling.of("death birth", "a b", is_telling=False, keeps_case=True),
    ),
)
