"""Logarithmic reduction with the rows of G closed, on thin factors or on compressed ones."""

from collections.abc import Iterator
from functools import partial

from mamverify.algorithms.float64.linear import norm
from mamverify.algorithms.float64.qbd.factored_reduction import first_walk, on_a_qbd
from mamverify.algorithms.float64.qbd.remainder import SMALLEST_JUDGED, WORTH_A_CLOSER_LOOK
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import Floats


def thin_reduction(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """Logarithmic reduction on the columns that are not zero, without a subtraction.

    If the down or the up block has few of them, a step is one large product and no large inverse.
    """
    walk = first_walk(equation)
    spread, columns = walk.fall.spread, walk.fall.right
    is_used = equation.blocks[0][:, columns].any(axis=0)
    for form, missing in on_a_qbd(equation, walk, compress=False):
        if missing > WORTH_A_CLOSER_LOOK:
            yield Step(lambda f=form: spread(f()), log10(missing))  # type: ignore[misc]
            continue
        G = form()
        sizes = abs(G[:, is_used])
        if not sizes.all():
            sizes = sizes[equation.model.support[:, columns][:, is_used]]
        smallest = max(float(sizes.min(initial=1)), SMALLEST_JUDGED)
        yield Step(partial(spread, G), log10(missing / smallest))


def compressed_reduction(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """The steps of `thin-reduction`, on factors that shrink as the blocks' numerical ranks fall.

    Once both blocks are thin, the rest is a QBD of a small order. Small entries lose their digits.
    """
    walk = first_walk(equation)
    spread, log_size = walk.fall.spread, log10(norm(walk.fall.left))
    if equation.model.is_conservative and equation.model.recurrence != "transient":
        log_size = 0.0
    for form, missing in on_a_qbd(equation, walk, compress=True):
        yield Step(lambda f=form: spread(f()), log_ratio(log10(missing), log_size))  # type: ignore[misc]
