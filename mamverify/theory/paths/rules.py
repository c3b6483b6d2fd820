"""For each algorithm, the first iterate that counts a given path."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from mamverify.algorithms import catalogue
from mamverify.errors import ModelError
from mamverify.theory.paths.words import LOCAL, Rank, ranked_parts


@dataclass(frozen=True)
class Rule:
    """Iterate n counts the paths whose rank is at most `reach(n)`."""

    algorithm: str
    name: str
    rank: Rank
    reach: Callable[[int], int] = int
    outermost: Rank | None = None
    """The rank of the whole path, if that is not found as those of its excursions are."""

    def first_iterate(self, path: str) -> int:
        rank = (self.outermost or self.rank)(ranked_parts(path, self.rank))
        return next(n for n in count(1) if rank <= self.reach(n))

    def taboo_level(self, n: int) -> int | None:
        """The level, above the start, that the paths of iterate n avoid, if that is the rule."""
        return self.reach(n) if self.rank is height else None


def depth_with_local_moves(parts: list[int]) -> int:
    """In up G G, the first G is one excursion and the second is all the rest of the passage."""
    depth = 1
    for part in reversed(parts):
        depth = 1 + max(part, depth)
    return depth


def tree_depth(parts: list[int]) -> int:
    return depth_with_local_moves(_excursions(parts))


def height(parts: list[int]) -> int:
    """The number of levels visited before the last move."""
    return 1 + max(parts, default=0)


def nested_troughs(parts: list[int]) -> int:
    """A trough is a level from which two or more excursions leave, and each one costs a step."""
    excursions = _excursions(parts)
    return max(excursions, default=1) + (len(excursions) > 1)


def nested_peaks(parts: list[int]) -> int:
    """Strahler's number: one excursion may be of the passage's own rank, but not two."""
    highest = highest_excursion(parts)
    return highest + (parts.count(highest) > 1)


def binary_strahler(parts: list[int]) -> int:
    """Strahler's number of the tree whose depth is `tree_depth`."""
    number = 1
    for part in reversed(_excursions(parts)):
        number = max(part, number) + (part == number)
    return number


def highest_excursion(parts: list[int]) -> int:
    return max(_excursions(parts), default=1)


def _excursions(parts: list[int]) -> list[int]:
    return [part for part in parts if part != LOCAL]


RULES = {
    rule.algorithm: rule
    for rule in (
        Rule("natural", "tree depth, with local moves", depth_with_local_moves),
        Rule("traditional", "tree depth", tree_depth),
        Rule("u-based", "taboo level", height),
        Rule("lowest-trough", "lowest trough", nested_troughs),
        Rule("logarithmic-reduction", "doubling taboo level", height, lambda n: 2**n - 1),
        Rule("cyclic-reduction", "doubling taboo level", height, lambda n: 2 ** (n - 1)),
        Rule("accurate-reduction", "doubling taboo level", height, lambda n: 2 ** (n - 1)),
        Rule("newton", "nested peaks", nested_peaks),
        Rule("newton-low-rank-down", "Strahler number", binary_strahler),
        Rule("newton-low-rank-up", "inner nested peaks", nested_peaks, outermost=highest_excursion),
    )
}


def rule_of(algorithm: object) -> Rule:
    """The rule of the QBD algorithm with this name or alias."""
    name = catalogue.family("qbd").algorithm(algorithm).name
    if name not in RULES:
        raise ModelError(
            f"there is no rule for the paths that {name} counts; choose from {', '.join(RULES)}"
        )
    return RULES[name]
