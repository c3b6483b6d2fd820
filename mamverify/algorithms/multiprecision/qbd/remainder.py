"""What a reduction has yet to count."""

import math
from typing import Any

import numpy as np

from mamverify.models.levels.chain import LevelChain
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.matrix import Matrix


def log_double_descent(model: LevelChain, fall: Matrix) -> Floats:
    """log10 of a bound, by phase, on ever going two levels down in a chain that falls by `fall`.

    A walk that steps down with probability at most d gets one level down with at most 2d.
    """
    log_fall = model.phases.largest_ahead(abs(fall).row_sums().log10_abs()[:, 0])
    return np.asarray(2 * np.minimum(0, log_fall + math.log10(2)))


def log_worst_share(log_missing: Floats, log_endings: Any, X: Matrix, support: Booleans) -> float:
    """Beside X_ij, which lacks at most the mass missing from row i times the ending in column j."""
    log_errors = np.broadcast_to(log_missing[:, None] + log_endings, X.shape)
    judged = support & (log_errors > -np.inf)
    return float((log_errors[judged] - X.log10_abs()[judged]).max(initial=-np.inf))


def log_weighted_sums(matrix: Matrix, log_weights: Floats) -> Floats:
    """log10 of |matrix| times the column of weights."""
    scale = math.log(10)
    terms = (matrix.log10_abs() + log_weights) * scale
    return np.asarray(np.logaddexp.reduce(terms, axis=1) / scale)
