"""Generators of both M/G/1 and GI/M/1 type, built to have one difficulty each.

`kind` is the family. A GI/M/1-type chain has the blocks of an M/G/1-type one, turned upside down.
"""

from fractions import Fraction

import numpy as np

from mamverify.errors import ModelError, one_of
from mamverify.library.building import MAX_EXACT_ORDER, Draws, between, close_rows, identity, order
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.numerics.exact import Floats

Kind = type[SkipFreeChain]
_MAX_ENTRIES = 10**8
_MAX_EXACT_ENTRIES = 10**7


def _block_count(blocks: int, m: int, most_entries: int = _MAX_ENTRIES) -> int:
    if order(blocks, 3, 10**5, "blocks") * m * m > most_entries:
        raise ModelError(f"{blocks} blocks of order {m} have more than {most_entries:,} entries")
    return blocks


def prescribed_drift(kind: Kind, m: int, blocks: int, drift: Fraction, seed: int) -> SkipFreeChain:
    """Dense random rates with exactly this drift.

    Their sum is symmetric, so the phases are equally likely. A multiple of I in the first block
    then sets the drift, and leaves the phases alone.
    """
    _block_count(blocks, order(m, 1, MAX_EXACT_ORDER), _MAX_EXACT_ENTRIES)
    between("drift", drift, Fraction(-1, 2), Fraction(1, 2))
    rates = Draws(seed).exact(1, 50, blocks, m, m)
    jumps = np.arange(-1, blocks - 1).astype(object)
    rates[2:] *= 200
    total = rates.sum(axis=0)
    rates[1] += np.maximum(total, total.T) - total
    rates = rates * Fraction(m, jumps @ rates.sum(axis=(1, 2)))
    rates[0] += (1 - kind.direction * drift) * identity(m)
    close_rows(rates[1], rates[0], *rates[2:])
    return kind(rates)


def graded(kind: Kind, m: int, step: Fraction, load: Fraction) -> SkipFreeChain:
    """The phase climbs at rate `step` and falls at rate 1, and the level jumps by up to three."""
    order(m, 2, MAX_EXACT_ORDER)
    local = between("step", step, 0) * np.eye(m, k=1, dtype=object) + np.eye(m, k=-1, dtype=object)
    single = np.diag([1 + Fraction(phase, m) for phase in range(m)])
    jumps = [between("load", load, 0) ** kind.direction / 6 * identity(m)] * 3
    return kind([single, close_rows(local, single, *jumps), *jumps])


def dense(kind: Kind, m: int, blocks: int, load: Fraction, seed: int) -> SkipFreeChain:
    """Dense random whole rates, which fall off like the square of the jump."""
    count = _block_count(blocks, order(m))
    return _at_load(kind, Draws(seed).integers(1, 1000, count, m, m), load)


def low_rank(
    kind: Kind, m: int, blocks: int, rank: int, method: str, load: Fraction, seed: int
) -> SkipFreeChain:
    """As `dense`, but with thin factors where the Newton `method`, "down" or "up", wants them."""
    order(rank, 1, order(m), "rank")
    draws = Draws(seed)
    rates = draws.integers(1, 500 * rank, _block_count(blocks, m), m, m)
    thin = draws.integers(1, 30, m, rank) @ draws.integers(1, 30, blocks, rank, m)
    chosen = slice(1) if one_of("method", method, ("down", "up")) == "down" else slice(2, None)
    rates[chosen] = thin[chosen] if kind.direction > 0 else thin[chosen].transpose(0, 2, 1)
    return _at_load(kind, rates, load)


def _at_load(kind: Kind, rates: Floats, load: Fraction) -> SkipFreeChain:
    """Each phase rises `load` times as fast as it falls, or nearly. Whole scales keep the ranks."""
    jumps = np.arange(1.0, len(rates) - 1)
    rates[1] *= 2**20
    rates[2:] *= np.ceil(2**20 / jumps**2)[:, None, None]
    ratio = float(between("load", load, Fraction(1, 1000), 1000) ** kind.direction)
    scales = np.rint(jumps @ rates[2:].sum(axis=2) / (ratio * rates[0].sum(axis=1)))
    rates[0] *= scales[:, None]
    return kind(rates, time="continuous", rows="normalize")


def circulant(kind: Kind, m: int, blocks: int, drift: Fraction, decay: Fraction) -> SkipFreeChain:
    """A jump of k levels turns the phase by k places, and its rate falls like decay^k / k."""
    count = _block_count(blocks, order(m, 2))
    between("drift", drift, Fraction(-3, 10), Fraction(3, 10))
    between("decay", decay, 0, 1)
    rise = (Fraction(3, 10) + kind.direction * drift) * (1 - decay) / (1 - decay ** (count - 2))
    sizes = [0.3, 0.0, *(float(rise * decay ** (k - 1) / k) for k in range(1, count - 1))]
    rates = [size * np.roll(np.eye(m), k, axis=1) for k, size in enumerate(sizes, -1)]
    return kind(rates, time="continuous", rows="normalize")
