"""A rule, checked as rationals: the paths that it names against the series of G_n(z).

That series is read off the real multiprecision twin. If q is a common denominator of a chain's
probabilities, the coefficient of z^k is an integer of at most q^k, over q^k. At z = q / 2^b, with b
large enough, those integers are the digits of G_n(z) in base 2^b. This is Kronecker's substitution.
It needs no second copy of any recurrence.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from flint import fmpq, fmpq_mat, fmpz_mat

from mamverify.errors import ModelError, whole_number
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import Exact, to_rationals, with_diagonal
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.solving.runs import iterates
from mamverify.solving.twins import Multiprecision
from mamverify.theory.paths.rules import Rule
from mamverify.theory.paths.words import MOVES

_LARGEST_ORDER = 30
_LONGEST_PATH = 15
_MOST_WORK = 3 * 10**7  # about ten seconds
_GUARD_BITS = 64


@dataclass(frozen=True)
class RuleCheck:
    """`mismatch` is the first (n, k) at which G_n(z) has another coefficient of z^k."""

    algorithm: str
    paths: int
    iterates: int
    mismatch: tuple[int, int] | None

    @property
    def holds(self) -> bool:
        return self.mismatch is None


def check_rules(model: QBD, rules: Sequence[Rule], length: int) -> list[RuleCheck]:
    """Check each rule on every possible path of up to `length` moves.

    Iterates are compared until one after the last that should add such a path.
    """
    length = whole_number("the length", length, 1, _LONGEST_PATH)
    if model.order > _LARGEST_ORDER:
        raise ModelError(
            f"the exact check takes up to {_LARGEST_ORDER} phases, and the model has {model.order}"
        )
    blocks, denominator = _step_probabilities(model)
    if model.order**3 * denominator.bit_length() * length**2 > _MOST_WORK:
        raise ModelError(
            f"paths of {length} moves are too long for an exact check on {model.order} phases "
            f"whose probabilities have a common denominator of {denominator.bit_length()} bits"
        )
    zero = fmpz_mat(*model.shape)
    added: list[dict[tuple[int, int], fmpz_mat]] = [defaultdict(lambda: zero) for _ in rules]
    paths = 0
    for path, numerators in _weighted_paths(blocks, denominator, length):
        paths += 1
        for rule, sums in zip(rules, added, strict=True):
            key = rule.first_iterate(path), len(path)
            sums[key] = sums[key] + numerators

    checks = []
    for rule, sums in zip(rules, added, strict=True):
        count = 1 + max((n for n, _ in sums), default=0)
        series = islice(series_of_iterates(model, rule.algorithm, length), count)
        mismatches = (
            (n, k)
            for n, coefficients in enumerate(series, start=1)
            for k, coefficient in enumerate(coefficients)
            if coefficient * denominator**k
            != fmpq_mat(sum((sums[step, k] for step in range(n + 1)), zero))
        )
        checks.append(RuleCheck(rule.algorithm, paths, count, next(mismatches, None)))
    return checks


def _weighted_paths(
    blocks: dict[str, Exact], denominator: int, length: int
) -> Iterator[tuple[str, fmpz_mat]]:
    """Each possible path, and the product of its blocks with each scaled up to integers."""
    scaled = {
        move: fmpz_mat([[(entry * denominator).p for entry in row] for row in block])
        for move, block in blocks.items()
    }
    pending = [(move, MOVES[move], block) for move, block in scaled.items()]
    while pending:
        path, level, weight = pending.pop()
        if weight.is_zero() or len(path) + level >= length:
            continue
        if level < 0:
            yield path, weight
        else:
            pending += [(path + m, level + MOVES[m], weight * block) for m, block in scaled.items()]


def _step_probabilities(model: QBD) -> tuple[dict[str, Exact], int]:
    """The exact blocks D, L and U in discrete time, and their common denominator.

    A continuous-time model is uniformised at its largest rate, which changes no iterate.
    """
    if not model.is_nonnegative:
        raise ModelError("paths need probabilities, but the model has signed or complex entries")
    down, local, up = map(to_rationals, model.exact_equation().blocks)
    if model.time == "continuous":
        rate = -min(local.diagonal())
        down, local, up = down / rate, local / rate, up / rate
    blocks = {"D": down, "L": with_diagonal(local, local.diagonal() + 1), "U": up}
    return blocks, math.lcm(*(int(entry.q) for block in blocks.values() for entry in block.flat))


def series_of_iterates(model: QBD, label: str, length: int) -> Iterator[list[fmpq_mat]]:
    """For n = 1, 2, ..., the coefficients of z^0 to z^length in G_n(z)."""
    blocks, denominator = _step_probabilities(model)
    # The terms past z^length then add far less than a half to the last digit, and so does rounding.
    bits = (length + 1) * denominator.bit_length() + _GUARD_BITS
    digits = math.ceil((bits * length + _GUARD_BITS) * math.log10(2))
    chain = QBD(
        down=blocks["D"], local=blocks["L"], up=blocks["U"], time="discrete", rows="substochastic"
    )
    at_z = chain.transformed("z", fmpq(denominator, 2**bits))
    for G in iterates(at_z, label, Multiprecision(digits, Arithmetic(digits))):
        yield [
            fmpq_mat(*G.shape, numerators) / denominator**k
            for k, numerators in enumerate(_base_digits(G, bits, length))
        ]


def _base_digits(G: Matrix, bits: int, places: int) -> list[list[int]]:
    """The whole parts of G's entries, then their digits in base 2^bits, rounded at the last."""
    scale = fmpq(2 ** (bits * places))
    whole = [int((entry * scale + fmpq(1, 2)).floor()) for entry in G.to_rationals().flat]
    return [[(n >> bits * (places - k)) % 2**bits for n in whole] for k in range(places + 1)]
