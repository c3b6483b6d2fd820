"""Sample paths of a model, and the confidence intervals that their counts give."""

import contextlib

import numpy as np

from mamverify.errors import ModelError, brief, nonnegative_float, whole_number
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import reachable
from mamverify.theory.simulation.walk import Walk, walk_of

RETURN_CHANCE = 1e-6
_MOST_SAMPLES = 10**9
_EXPONENTS_TRIED = 24
_LARGEST_WEIGHT = 1e9  # keeps rounding out of the test of M v <= v


def escape_levels(walk: Walk) -> Floats:
    """By phase, a level from which a path comes back with at most `RETURN_CHANCE`, or infinity.

    Let M(s) hold the mean of exp(-s change of level) over one move, by phase. If v >= 1 and
    M(s) v <= v, then v[phase] exp(-s level) is a supermartingale, and bounds the chance of ever
    going below 0. This is Lundberg's inequality. It moves no estimate, but keeps intervals narrow.
    """
    ahead = reachable(walk.chances.sum(axis=1) > 0)
    largest_exponent = 1 / max(-walk.slides.min(), -walk.steps.min() / 4)
    levels = np.full(walk.order, np.inf)
    for s in largest_exponent * 0.7 ** np.arange(1, _EXPONENTS_TRIED + 1):
        M = np.exp(-s * walk.steps) @ walk.chances / (1 + s * walk.slides)
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            v = np.linalg.solve(np.eye(walk.order) - M, np.full(walk.order, 2.0))
            is_sound = (v >= 1) & (v < _LARGEST_WEIGHT) & (M @ v <= v - 1)
            is_bounded = ~(ahead & ~is_sound).any(axis=1)
            levels = np.where(is_bounded, np.minimum(levels, np.log(v / RETURN_CHANCE) / s), levels)
    return levels


class Sampling:
    """A user's settings, checked. By default there are about `usual` paths in all."""

    def __init__(
        self, model: Model, samples: int | None, seed: int, confidence: float, usual: int
    ) -> None:
        self.walk = walk = walk_of(model.chain)
        samples = max(100, usual // len(walk.starts)) if samples is None else samples
        self.samples = whole_number("samples", samples, 1, _MOST_SAMPLES)
        self.seed, self.confidence = (
            whole_number("the seed", seed),
            nonnegative_float("confidence", confidence),
        )
        if not 0 < self.confidence < 1:
            raise ModelError(
                f"confidence must lie between 0 and 1, as 0.99 does, not {brief(confidence)}"
            )
        self._can_escape = model.recurrence == "transient"
        self.ceilings = escape_levels(walk) if self._can_escape else np.full(walk.order, np.inf)

    def intervals(self, counts: Floats, doubtful: Floats, among: int = 1) -> tuple[Floats, Floats]:
        """Clopper and Pearson's, which hold for any count. Bonferroni shares out the risk.

        `doubtful` paths might yet count anywhere in their row, and the confidence is for all
        entries of `among` such tables at once.
        """
        from scipy.special import betaincinv  # slow to load

        risk = (1 - self.confidence) / (2 * counts.size * among)
        lower, not_upper = (
            np.where(k > 0, betaincinv(np.maximum(k, 1), self.samples - k + 1, risk), 0.0)
            for k in (counts, self.samples - counts - doubtful[..., None])
        )
        return lower, np.minimum(1, 1 - not_upper + RETURN_CHANCE * self._can_escape)
