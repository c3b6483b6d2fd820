"""Algorithms for the extinction probabilities of a Markovian binary tree."""

from mamverify.algorithms.catalogue.rows import START, Algorithm, Family, iteration
from mamverify.models.tree import BinaryTree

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


FAMILY = Family(
    "tree",
    "Markovian binary trees",
    BinaryTree,
    ALGORITHMS,
    default="accurate-newton",
    has_stationary=False,
)
