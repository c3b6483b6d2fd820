"""What doubling has yet to count: Psi - G_k = E_k Psi (I - H_k Psi)^-1 F_k."""

import math

import numpy as np

from mamverify.algorithms.multiprecision.qbd.remainder import log_worst_share
from mamverify.models.fluid.base import PsiModel
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Matrix


def log_comeback(model: PsiModel, steps: Matrix) -> Floats:
    """log10 of a bound, by phase, on ever crossing two bands, from the chances of one step.

    A walk that steps down with probability at most d gets one step down with at most 2d.
    """
    log_steps = model.largest_ahead(abs(steps).row_sums().log10_abs()[:, 0])
    return np.asarray(2 * (log_steps + math.log10(2)))


def log_relative_lack(log_missing: Floats, G: Matrix, F: Matrix) -> float:
    """log10 of the most that an entry of G lacks, beside that entry, when its row lacks so much.

    A missing path ends as some row of F does. An entry that is zero in G is zero in Psi.
    """
    log_F = F.log10_abs()
    crossing = log_F.max(axis=1) > -np.inf
    log_shares = log_F[crossing] - log_F[crossing].max(axis=1, keepdims=True)
    log_endings = log_shares.max(axis=0, initial=-np.inf)
    return log_worst_share(log_missing, log_endings, G, G.log10_abs() > -np.inf)
