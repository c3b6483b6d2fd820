"""The course for a QBD, judged in O(m^2) from its blocks."""

import numpy as np

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.float64.thin import row_space
from mamverify.models.qbd import QBD
from mamverify.numerics.probes import mixing_rate
from mamverify.solving.choosers import choose
from mamverify.solving.course import Trial

_STIFFNESS = 100
_PATIENCE = 48
_LARGE_ORDER = 40
_WORTH_FACTORS = 48  # phases
_THIN = 0.6  # of the columns: with more, a step on them alone saves under a fifth of its products
# Below this rate a step of two products gains so much that it beats doubling at seven.
_QUICK_LINEAR_RATE = 0.12
# A reduction takes about this many steps of an iteration that has two products to a step.
_LINEAR_STEPS = 24


def most_accurate(model: QBD) -> Choice:
    is_thin = model.order >= _WORTH_FACTORS and any(
        0 < np.count_nonzero(block.any(axis=0)) <= _THIN * model.order
        for block in model.row.floats[::2]
    )
    return choose(
        model, "thin-reduction" if is_thin and model.is_nonnegative else "accurate-reduction"
    )


def quickest(model: QBD) -> Choice:
    if not (model.is_nonnegative and model.phases.is_irreducible):
        return most_accurate(model)
    choice = choose(model, "compressed-reduction")
    down, _, up = model.row.floats
    if 2 * np.count_nonzero((down != 0) | (up != 0)) < down.size or not _survives_a_shift(model):
        return choice
    if model.order >= _LARGE_ORDER and model.recurrence != "transient":
        if row_space(down) is not None:
            return Trial.of(
                choose(model, "u-based[shift=one]"), _LINEAR_STEPS + model.order / 8, choice
            )
        if _shifted_linear_rate(model) < _QUICK_LINEAR_RATE:
            return Trial.of(choose(model, "traditional[shift=one]"), _LINEAR_STEPS, choice)
    return choose(model, "cyclic-reduction[shift=one]")


def _survives_a_shift(model: QBD) -> bool:
    """A shift keeps its digits if the level moves, and the phases mix, on one time scale."""
    phases = model.phases
    if not (model.is_conservative and phases.is_irreducible):
        return False
    fastest_rate = -model.row.floats[1].diagonal().min()
    if (phases.rise + phases.fall).min() < fastest_rate / _STIFFNESS:
        return False
    if not (_is_aperiodic(model, fastest_rate) or model.cancelled_digits < 2):
        return False
    step = 0.9 / fastest_rate
    stays = 1 - step * phases.generator.sum(axis=1)
    jumps = step * phases.generator
    np.fill_diagonal(jumps, stays)
    # What all rows have in common is forgotten in one step (Doeblin), and is the quicker to find.
    return jumps.min(axis=0).sum() > 0.15 or mixing_rate(jumps.dot, model.order, _PATIENCE) < 1


def _is_aperiodic(model: QBD, fastest_rate: float) -> bool:
    """Whether every phase can often reach one same phase both with a change of level and without.

    If not, G can have other eigenvalues on the unit circle, which one shift does not remove.
    """
    down, local, up = model.row.floats
    either_way = np.minimum(down + up, abs(local))
    return bool(either_way.sum(axis=1).min() > fastest_rate / _STIFFNESS)


def _shifted_linear_rate(model: QBD) -> float:
    """G is an average of the down block's rows, so its shifted part is as small as theirs."""
    down, fall = model.row.floats[0], model.phases.fall
    if not fall.all():
        return 1.0
    lean = max(1.0, float((model.phases.rise / fall).max()))
    return lean * mixing_rate(lambda x: down @ x / fall[:, None], model.order, 4)
