"""Logarithmic reduction with the rows of G closed, on thin factors or on compressed ones."""

from collections.abc import Iterator
from functools import partial

from mamverify.algorithms.float64.linear import norm
from mamverify.algorithms.float64.qbd.factored_reduction import first_walk, on_a_qbd
from mamverify.algorithms.float64.qbd.remainder import SMALLEST_JUDGED, WORTH_A_CLOSER_LOOK
from mamverify.algorithms.step import Step, log10
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import Floats


def thin_reduction(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """Logarithmic reduction on the columns that are not zero, without a subtraction.

    If the down or the up block has few of them, a step is one large product and no large inverse.
    """
    walk = first_walk(equation)
    spread, columns = walk.fall.spread, walk.fall.right
    is_used = equation.blocks[0][:, columns].any(axis=0)
    for step in on_a_qbd(equation, walk, compress=False):
        if (step.log_remainder or 0) > log10(WORTH_A_CLOSER_LOOK):
            yield Step(step.then(spread).form, 0.0)
            continue
        G = step.form()
        sizes = abs(G[:, is_used])
        if not sizes.all():
            sizes = sizes[equation.model.support[:, columns][:, is_used]]
        # Rounding makes this bound wander, so it counts only once it is small too.
        log_share = (step.log_remainder or 0) - log10(max(sizes.min(initial=1), SMALLEST_JUDGED))
        yield Step(partial(spread, G), 0.0 if log_share > log10(WORTH_A_CLOSER_LOOK) else log_share)


def compressed_reduction(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """The steps of `thin-reduction`, on factors that shrink as the blocks' numerical ranks fall.

    Once both blocks are thin, the rest is a QBD of a small order. Small entries lose their digits.
    """
    walk = first_walk(equation)
    log_size = 0.0 if equation.model.recurrence != "transient" else log10(norm(walk.fall.left) or 1)
    for step in on_a_qbd(equation, walk, compress=True):
        yield step.then(walk.fall.spread, -log_size)
