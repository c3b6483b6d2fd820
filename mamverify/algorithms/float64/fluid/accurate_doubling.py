from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.fluid.band import Band, comeback, first_matrix
from mamverify.algorithms.float64.linear import row_sums
from mamverify.algorithms.float64.qbd.remainder import WORTH_A_CLOSER_LOOK, log_worst_share
from mamverify.algorithms.shared.fluid_parameters import adda_steps
from mamverify.algorithms.step import Step, log10
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Booleans


def accurate_doubling(equation: FluidEquation[Floats]) -> Iterator[Step[Floats]]:
    """ADDA in which each M-matrix is inverted from its rates and its row sums.

    alpha and beta are half their optimal values, so the diagonal of I + beta Tpp does not cancel,
    and nothing else is subtracted. The run stops on a bound for every entry of Psi and its dual.
    """
    model = equation.model.fluid
    rising = model.shape[0]
    alpha, beta = (float(step) / 2 for step in adda_steps(equation))
    band, log_remainder = Band.of(*first_matrix(equation.balanced(), alpha, beta)), 0.0
    while True:
        dual = partial(equation.weighted, band.H, "mp")
        yield Step(partial(equation.weighted, band.G, "pm"), log_remainder, {"dual": dual})
        band, leaving = band.doubled(m_matrix.inverse)
        if band.close() > WORTH_A_CLOSER_LOOK and model.phases.is_irreducible:
            continue
        down, up = (np.minimum(comeback(model, steps), 1) for steps in leaving())
        log_remainder = np.maximum(
            _log_lack(band, down[:rising], model.support),
            _log_lack(band.mirrored(), up[rising:], model.leads_to[rising:, :rising]),
        )


def _log_lack(band: Band, returns: Floats, support: Booleans) -> float:
    """log10 of a bound on what any entry of G lacks, relative to that entry.

    A missing path gets through the band, comes back, and ends as some row of F does.
    """
    missing = abs(band.E) @ returns
    if not missing.max() <= WORTH_A_CLOSER_LOOK:
        return log10(missing.max())
    F = abs(band.F)
    endings = F / np.maximum(row_sums(F), np.finfo(np.float64).tiny)[:, None]
    return log_worst_share(missing, endings, band.G, lambda: support)
