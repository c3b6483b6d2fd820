"""Which states of a finite chain lead to which."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mamverify.errors import ModelError

Booleans: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

_FEW_STATES = 96


class SeveralClasses(ModelError):
    """The chain has more than one stationary distribution."""


def closed_classes(moves: Booleans) -> list[Indices]:
    """The communicating classes that no move leaves. The diagonal of `moves` does not matter."""
    order = len(moves)
    # The commonest shapes of an irreducible chain: a line, and a star about the first state.
    lines = (moves.diagonal(1), moves.diagonal(-1)), (moves[0, 1:], moves[1:, 0])
    if any(np.count_nonzero(forth & back) == order - 1 for forth, back in lines):
        return [np.arange(order)]
    if order > _FEW_STATES:
        return closed_classes_of_moves(*np.divmod(np.flatnonzero(moves), order), order)
    reach = reachable(moves)
    leaders = reach.argmax(axis=1)[(reach <= reach.T).all(axis=1)]
    return [np.flatnonzero(reach[leader]) for leader in sorted(set(leaders.tolist()))]


def closed_classes_of_moves(origins: Indices, targets: Indices, order: int) -> list[Indices]:
    """The same from a list of the moves."""
    from scipy.sparse import csr_array  # slow to load, and rarely needed
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(targets)), (origins, targets)), (order, order))
    count, labels = connected_components(graph, connection="strong")
    if count == 1:
        return [np.arange(order)]
    open_labels = set(labels[origins[labels[origins] != labels[targets]]].tolist())
    return [np.flatnonzero(labels == label) for label in range(count) if label not in open_labels]


def communicating_classes(moves: Booleans) -> list[Indices]:
    """The sets of states that all lead to one another."""
    if not len(moves):
        return []
    reach = reachable(moves)
    leaders = (reach & reach.T).argmax(axis=1)
    return [np.flatnonzero(leaders == leader) for leader in sorted(set(leaders.tolist()))]


def only_closed_class(moves: Booleans) -> Indices:
    return _only(closed_classes(moves))


def closed_class_marks(origins: Indices, targets: Indices, order: int) -> Booleans:
    """Marks the only closed class of the chain with these moves."""
    jumps, marks = targets - origins, np.zeros(order, dtype=bool)
    rises, falls = marks.copy(), marks.copy()
    rises[origins[jumps == 1]] = falls[targets[jumps == -1]] = True
    if np.count_nonzero(rises & falls) == order - 1:
        return ~marks
    if order <= _FEW_STATES:
        whole = np.zeros((order, order), dtype=bool)
        whole[origins, targets] = True
        classes = closed_classes(whole)
    else:
        classes = closed_classes_of_moves(origins, targets, order)
    marks[_only(classes)] = True
    return marks


def _only(classes: list[Indices]) -> Indices:
    if len(classes) > 1:
        raise SeveralClasses(
            f"the chain has {len(classes)} closed classes of states, "
            "so its stationary distribution is not unique"
        )
    return classes[0]


def reachable(moves: Booleans) -> Booleans:
    """Entry (i, j) says whether some path, perhaps empty, leads from i to j."""
    reach = moves | np.eye(len(moves), dtype=bool)
    known, count = 0, int(np.count_nonzero(reach))
    while known < count < reach.size:
        reach = boolean_product(reach, reach)
        known, count = count, int(np.count_nonzero(reach))
    return reach


def boolean_product(left: Booleans, right: Booleans) -> Booleans:
    # BLAS is far faster than numpy's own loop, and a sum of ones cannot round to zero.
    return left.astype(np.float32) @ right.astype(np.float32) > 0


class Pattern:
    """The entries of a matrix that are not zero, under the sum and product of such patterns."""

    def __init__(self, nonzero: Booleans) -> None:
        self.nonzero = nonzero

    def __add__(self, other: "Pattern") -> "Pattern":
        return Pattern(self.nonzero | other.nonzero)

    def __matmul__(self, other: "Pattern") -> "Pattern":
        return Pattern(boolean_product(self.nonzero, other.nonzero))
