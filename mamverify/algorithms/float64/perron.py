"""The second positive root of P(z) = sum of blocks[k] z^k, in float64.

P(z) / z has nonnegative entries off its diagonal, and its Perron eigenvalue is convex in log z. So
besides z = 1 that eigenvalue vanishes at most once: at the root that the tau shift moves, and that
gives the decay rate.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from mamverify.algorithms.shared.roots import has_other_root, needs_root, require_perron_root
from mamverify.errors import Breakdown, ModelError
from mamverify.models.levels.chain import LevelChain
from mamverify.numerics import m_matrix
from mamverify.numerics.bracketing import root_between
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.polynomials import weighted_sum

LARGEST_EXPONENT = 700.0
_FARTHEST_LOG_ROOT = 230.0
_FIRST_STEP = 1e-6
_MAX_NODA_STEPS = 500
_LONG_PATHS = 16
OUT_OF_RANGE = "the root tau is beyond the range of float64"


@dataclass(frozen=True)
class Root:
    """left P(value) = 0 and P(value) right = 0, with both vectors positive."""

    value: float
    left: Floats
    right: Floats


def other_root(model: LevelChain) -> Root | None:
    """The root other than 1, or 1 again at null recurrence. None if float64 finds none."""
    if model not in _ROOTS:
        _ROOTS[model] = _search(model)
    return _ROOTS[model]


# A chooser, a dual and a shift may each ask for the same root.
_ROOTS: WeakKeyDictionary[LevelChain, Root | None] = WeakKeyDictionary()


def _search(model: LevelChain) -> Root | None:
    if not has_other_root(model):
        return None
    if model.recurrence == "null":
        return Root(1.0, model.phases.stationary, np.ones(model.order))
    is_outside = not needs_root(model)
    polynomial = _Polynomial(model)
    side, farthest = 1 if is_outside else -1, _FARTHEST_LOG_ROOT
    if is_outside:
        farthest = min(farthest, LARGEST_EXPONENT / polynomial.degree)

    near, far = 0.0, 0.0
    with np.errstate(all="ignore"):
        while side * polynomial.imbalance(side * far) < 0:
            if far == farthest:
                return None
            ahead = max(3 * far, 1 / polynomial.degree) if far else _FIRST_STEP / polynomial.degree
            # Aim a little past the secant's root, since a near start spares most of Noda's steps.
            before, now = (side * polynomial.imbalance(side * x) for x in (near, far))
            if now > before:
                ahead = min(ahead, 1.05 * far + 1.2 * (far - near) * now / (before - now))
            near, far = far, min(ahead, farthest)
        # With far = 0, the drift is too small for float64 to tell the two roots apart.
        distance = far and root_between(lambda x: polynomial.imbalance(side * x), near, far)
        root = polynomial.at(side * distance)
        return root if is_outside or model.order < _LONG_PATHS else _polished(model, root)


def _polished(model: LevelChain, root: Root) -> Root:
    """One Newton step on the Perron pair of G or R, with a residual in extended precision.

    A few epsilons left in the pair would add up along the long paths that make the small entries.
    """
    is_of_G, count = model.steps[0] < 0, len(model.steps)
    vector, other = (root.right, root.left) if is_of_G else (root.left, root.right)
    powers = np.longdouble(root.value) ** np.arange(count)
    P, leaving = np.zeros(model.shape, np.longdouble), np.zeros(model.order, np.longdouble)
    for k, block in enumerate(model.row.floats):
        rates = block.astype(np.longdouble)
        if k == 1:
            np.fill_diagonal(rates, 0)
        leaving += rates.sum(axis=1)
        P += powers[k] * rates
    np.fill_diagonal(P, P.diagonal() - powers[1] * leaving)
    slope = weighted_sum(model.row.stack, np.arange(count) * powers.astype(float))
    if not is_of_G:
        P, slope = P.T, slope.T
    miss, slopes = (P @ vector / vector).astype(float), slope @ vector / vector
    weights = vector * other
    # Near null recurrence the slope is so small that the residual's own rounding would spoil tau.
    noise = np.finfo(np.longdouble).eps * root.value * (weights @ leaving)
    is_clear = noise < 4 * EPSILON * abs(weights @ slopes)
    shift = -(weights @ miss) / (weights @ slopes) if is_clear else 0.0
    # The vector's relative corrections solve Poisson's equation, with the likeliest phase held.
    held = int(weights.argmax())
    scaled, free = P.astype(float) * (vector / vector[:, None]), np.arange(model.order) != held
    steps = np.zeros(model.order)
    stay = m_matrix.inverse(scaled[np.ix_(free, free)], scaled[free, held])
    steps[free] = stay @ (miss + shift * slopes)[free]
    if not max(abs(steps).max(), abs(shift)) < 1e-12:  # too ill-conditioned to gain anything
        return root
    value, vector = float(root.value + root.value * shift), vector + vector * steps
    return Root(value, other, vector) if is_of_G else Root(value, vector, other)


def perron_pair(model: LevelChain) -> tuple[float, Floats] | None:
    """The spectral radius of G and its right vector, or those of R' for a GI/M/1-type chain.

    The phases must be irreducible. None stands for a spectral radius that is zero in float64.
    """
    is_of_G = model.steps[0] < 0
    if not needs_root(model):
        return 1.0, np.ones(model.order) if is_of_G else model.phases.stationary
    root = other_root(model)
    return None if root is None else (root.value, root.right if is_of_G else root.left)


def required_pair(model: LevelChain, algorithm: str) -> tuple[float, Floats]:
    require_perron_root(model, algorithm)
    if (pair := perron_pair(model)) is None:
        raise ModelError(f"{OUT_OF_RANGE}; {algorithm} needs it, so pass digits=")
    return pair


class _Polynomial:
    """P, as a function of s = log z."""

    def __init__(self, model: LevelChain) -> None:
        self.degree = int(np.flatnonzero(model.row.sums.any(axis=1)).max())
        self.blocks, self.sums = (a[: self.degree + 1] for a in (model.row.stack, model.row.sums))
        self.jumps = np.arange(-1.0, self.degree)
        # In these units, rounding in the search is small beside each phase's own changes of level.
        motion = abs(self.jumps) @ self.sums
        self._units = np.where(motion > 0, motion, EPSILON * self.sums[1])
        self._known: dict[float, Root] = {}
        self._exits: dict[float, Floats] = {}

    def at(self, s: float) -> Root:
        """The Perron vectors at s, from row sums that do not cancel as s nears 0."""
        if s not in self._known:
            rates = weighted_sum(self.blocks, np.exp(s * self.jumps))
            start, row_sums = self._start(s)
            rates *= start / start[:, None] / self._units[:, None]
            left, right, self._exits[s] = _perron_vectors(rates, row_sums, start)
            left /= self._units
            self._known[s] = Root(math.exp(s), left / left.sum(), right)
        return self._known[s]

    def _start(self, s: float) -> tuple[Floats, Floats]:
        """A right vector to improve, and its row sums up to a constant. A near one saves steps."""
        near = min(self._known, key=lambda known: abs(known - s), default=math.inf)
        if (
            not abs(near - s) <= min(abs(s), 1 / self.degree)
            or self._known[near].right.min() < 1e-100
        ):
            return np.ones(len(self._units)), np.expm1(s * self.jumps) @ self.sums / self._units
        right = self._known[near].right
        gains = np.exp(near * self.jumps) * np.expm1((s - near) * self.jumps)
        return right, gains @ (self.blocks @ right) / right / self._units - self._exits[near]

    def imbalance(self, s: float) -> float:
        """Has the sign of the Perron eigenvalue over z - 1, so its root is simple even near 1."""
        weights = np.expm1(s * self.jumps) / math.expm1(s) if s else self.jumps
        flows = weights * (self.sums @ self.at(s).left)
        imbalance = float(np.log(flows[2:].sum() / -flows[0]))
        if math.isnan(imbalance):
            raise Breakdown(OUT_OF_RANGE)
        return imbalance


def _perron_vectors(rates: Floats, row_sums: Floats, right: Floats) -> tuple[Floats, ...]:
    """Noda's inverse iteration, on rates and row sums alone (after Alfa, Xue and Ye, 2002).

    `rates` is scaled by the first guess `right`. The last result is what the rows still miss.
    """
    exits = row_sums.max() - row_sums
    for _ in range(_MAX_NODA_STEPS):
        if not exits.any():
            break
        times = m_matrix.inverse(rates, exits).sum(axis=1)
        step = times / times.max()
        rates, right = rates * (step / step[:, None]), right * step
        right /= right.max()
        exits = (1 / step - 1) / times.max()
        if not step.min() < 1 - 1e-10:
            break
    return _balance(rates) / right, right, exits


def _balance(rates: Floats) -> Floats:
    try:
        return m_matrix.irreducible_distribution(rates)
    except ModelError:
        raise Breakdown(OUT_OF_RANGE) from None
