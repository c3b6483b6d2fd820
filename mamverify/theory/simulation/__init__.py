"""`mv.simulate`: G or Psi by counting simulated first passages, with no equation solved for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.errors import whole_number
from mamverify.models.model import Model, require_model
from mamverify.numerics.exact import Floats, exact_matrix, require_shape, to_floats
from mamverify.numerics.graphs import Booleans
from mamverify.theory.simulation.sampling import Sampling
from mamverify.theory.simulation.walk import Dice

_DEFAULT_PATHS = 100_000
_BATCH = 2**17
_LONGEST_OVER_MEAN = 100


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
    sampling = Sampling(model, samples, seed, confidence, _DEFAULT_PATHS)
    counts = returned, _, cut_off = _endings(sampling, whole_number("moves", moves, 1))
    matrix, escaped, cut = (count / sampling.samples for count in counts)
    lower, upper = sampling.intervals(returned, cut_off)
    settings = sampling.samples, sampling.confidence, sampling.seed
    return Simulation(matrix, lower, upper, escaped, cut, *settings)


def _endings(sampling: Sampling, moves: int) -> tuple[Floats, Floats, Floats]:
    """By start: the paths that came back in each phase, that escaped, and that were cut off."""
    walk, ceilings = sampling.walk, sampling.ceilings
    dice, starts = Dice(walk, sampling.seed), len(walk.starts)
    returned, escaped, cut_off = np.zeros((starts, walk.order)), np.zeros(starts), np.zeros(starts)
    for first in range(0, paths := starts * sampling.samples, _BATCH):
        rows = np.arange(first, min(first + _BATCH, paths)) % starts
        phases = walk.starts[rows]
        levels, budget = dice.slide(phases), moves * len(rows)
        for _ in range(_LONGEST_OVER_MEAN * moves):
            if not 0 < len(rows) <= budget:
                break
            budget -= len(rows)
            phases, changes = dice.move(phases)
            levels += changes
            going = (levels >= 0) & (levels <= ceilings[phases])
            if not going.all():
                back = levels < 0
                np.add.at(returned, (rows[back], phases[back]), 1)
                np.add.at(escaped, rows[levels > ceilings[phases]], 1)
                rows, phases, levels = rows[going], phases[going], levels[going]
        np.add.at(cut_off, rows, 1)
    return returned[:, walk.ends], escaped, cut_off
