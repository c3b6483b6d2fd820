"""`mv.simulate`: G or Psi by counting simulated first passages, with no equation solved for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.errors import ModelError, brief, nonnegative_float, whole_number
from mamverify.models.model import Model, require_model
from mamverify.numerics.exact import Floats, exact_matrix, require_shape, to_floats
from mamverify.numerics.graphs import Booleans
from mamverify.theory.simulation.escape import RETURN_CHANCE, escape_levels
from mamverify.theory.simulation.walk import walk_of
from mamverify.theory.simulation.walking import count_endings

_DEFAULT_PATHS = 100_000
_MOST_SAMPLES = 10**9


@dataclass(frozen=True, eq=False)
class Simulation:
    """An estimate from sample paths, with a confidence interval for each entry.

    Attributes
    ----------
    matrix
        The share of the paths from each phase that came back in each phase.
    lower, upper, confidence
        With probability `confidence` or more, lower <= truth <= upper in all entries at once.
    escaped, cut_off
        By starting phase, the shares of paths that rose too high to come back, and that were still
        under way at the end. Each cut-off path widens `upper` across its row.
    samples, seed
        The paths from each phase, and the seed of their random numbers.
    agrees_with(answer), outside(answer)
        Whether an answer lies within all the intervals, and which of its entries do not.
    is_informative
        Whether every interval is narrower than 0.2.
    """

    matrix: Floats
    lower: Floats
    upper: Floats
    escaped: Floats
    cut_off: Floats
    samples: int
    confidence: float
    seed: int

    @property
    def is_informative(self) -> bool:
        """Whether every interval is narrower than 0.2. Wide ones agree with almost anything."""
        return bool((self.upper - self.lower).max() < 0.2)

    def outside(self, answer: Any) -> Booleans:
        """Which entries of the answer lie outside their intervals."""
        values = exact_matrix(answer, "the answer")
        require_shape(values, "the answer", self.matrix.shape, "for this model")
        # An entry that should be 0 or 1 may miss by rounding, and intervals end there.
        values, rounding = to_floats(values), 1e-12
        return (values < self.lower - rounding) | (values > self.upper + rounding)

    def agrees_with(self, answer: Any) -> bool:
        return not self.outside(answer).any()

    def __repr__(self) -> str:
        return (
            f"<Simulation: {self.samples} paths from each phase, intervals up to "
            f"{(self.upper - self.lower).max():.2g} wide at confidence {self.confidence:g}>"
        )


def simulate(
    model: Model,
    samples: int | None = None,
    *,
    seed: int = 0,
    confidence: float = 0.99,
    moves: int = 500,
) -> Simulation:
    """Estimate G of a QBD or an M/G/1-type chain, or Psi of a fluid model, from sample paths.

    Parameters
    ----------
    model
        A model of one of those families, with no top.
    samples
        How many paths start in each phase. By default there are about 100,000 in all.
    seed
        The seed of the random numbers.
    confidence
        The probability that all the intervals hold the truth at once.
    moves
        Paths are cut off once they have made this many moves on average, or any one has made 100
        times as many.

    Returns
    -------
    Simulation
        The estimate, with a confidence interval for each entry.

    Examples
    --------
    >>> estimate = mv.simulate(mv.QBD(down=1, local=-3, up=2), samples=2000)
    >>> estimate.agrees_with(0.5), estimate.agrees_with(1)
    (True, False)
    """
    require_model(model).require_unbounded("a simulation")
    walk = walk_of(model.chain)
    if samples is None:
        samples = max(100, _DEFAULT_PATHS // len(walk.starts))
    samples = whole_number("samples", samples, 1, _MOST_SAMPLES)
    seed, moves = whole_number("the seed", seed), whole_number("moves", moves, 1)
    require_confidence(confidence)

    can_escape = model.recurrence == "transient"
    ceilings = escape_levels(walk) if can_escape else np.full(walk.order, np.inf)
    returned, escaped, cut_off = count_endings(walk, ceilings, samples, moves, seed)

    # Bonferroni's share of the risk, for each end of each entry's interval.
    risk = (1 - float(confidence)) / (2 * returned.size)
    lower = least_probability(returned, samples, risk)
    upper = 1 - least_probability(samples - returned - cut_off[:, None], samples, risk)
    upper = np.minimum(1, upper + RETURN_CHANCE * can_escape)
    return Simulation(
        matrix=returned / samples,
        lower=lower,
        upper=upper,
        escaped=escaped / samples,
        cut_off=cut_off / samples,
        samples=samples,
        confidence=float(confidence),
        seed=seed,
    )


def require_confidence(confidence: float) -> float:
    if not 0 < nonnegative_float("confidence", confidence) < 1:
        raise ModelError(
            f"confidence must lie between 0 and 1, as 0.99 does, not {brief(confidence)}"
        )
    return float(confidence)


def least_probability(successes: Floats, trials: int, risk: float) -> Floats:
    """Clopper and Pearson's bound, which holds for any count, zero included."""
    from scipy.special import betaincinv  # slow to load

    bound = betaincinv(np.maximum(successes, 1), trials - successes + 1, risk)
    return np.where(successes > 0, bound, 0.0)
