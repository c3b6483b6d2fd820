"""Identities of a QBD. Blocks are in generator form."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter

from mamverify.theory.identities.identity import FEW_PRODUCTS, Identity, Outcome, equal
from mamverify.theory.identities.shared import (
    RATES,
    ordered,
    radius_below_one,
    roots_in_the_disc,
    stochastic_if_recurrent,
)
from mamverify.theory.identities.workings import Workings
from mamverify.theory.paths.exact_check import check_rules
from mamverify.theory.paths.rules import RULES

_DOUBLINGS = 5
_PATH_LENGTH = 7


def _level_crossings(workings: Workings) -> Outcome:
    down, _, up = workings.equation.blocks
    return equal([(workings.derived("R") @ down, up @ workings.answer)])


def _rate_equation(workings: Workings) -> Outcome:
    down, local, up = workings.equation.blocks
    R = workings.derived("R")
    return equal([(up + R @ R @ down, -R @ local)])


def _skips(label: str, index: Callable[[int], int], workings: Workings) -> Outcome:
    slow = workings.iterates("u-based", index(_DOUBLINGS))
    fast = enumerate(workings.iterates(label, _DOUBLINGS), start=1)
    return equal(((G, slow[index(n) - 1]) for n, G in fast), f"n = 1 to {_DOUBLINGS}")


def _path_rules(workings: Workings) -> Outcome:
    checks = check_rules(workings.model, list(RULES.values()), _PATH_LENGTH)
    if wrong := [check.algorithm for check in checks if not check.holds]:
        return Outcome(0.0, f"the rationals differ for {', '.join(wrong)}")
    return Outcome(-math.inf, f"{checks[0].paths} paths of up to {_PATH_LENGTH} moves, exactly")


IDENTITIES: tuple[Identity, ...] = (
    Identity("level-crossings", "R down = up G", _level_crossings, FEW_PRODUCTS),
    Identity(
        "r-from-g",
        "R = up (-local - up G)^-1 solves up + R local + R^2 down = 0",
        _rate_equation,
        FEW_PRODUCTS,
    ),
    stochastic_if_recurrent("G"),
    radius_below_one(lambda workings: workings.derived("R")),
    Identity(
        "logarithmic-reduction",
        "Iterate n of logarithmic reduction is U-based iterate 2^n - 1",
        partial(_skips, "logarithmic-reduction", lambda n: 2**n - 1),
    ),
    Identity(
        "cyclic-reduction",
        "Iterate n of cyclic reduction is U-based iterate 2^(n-1)",
        partial(_skips, "cyclic-reduction", lambda n: 2 ** (n - 1)),
    ),
    ordered("linear-order", ("natural", "traditional", "u-based"), "G"),
    ordered("newton-order", ("u-based", "lowest-trough", "newton"), "G"),
    Identity(
        "sample-paths",
        "Each iterate is the probability of the paths that its algorithm's rule names",
        _path_rules,
    ),
    roots_in_the_disc("G", attrgetter("equation.blocks", "answer")),
    RATES,
)
