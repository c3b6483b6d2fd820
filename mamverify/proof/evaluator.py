"""The one way in which a number gets its digits.

It is enclosed with float64 bounds if those are close enough, and else in balls of more and more
digits. Where there is no proof, it is computed at rising precisions until two of them agree.
"""

import contextlib
import functools
import math
from functools import partial
from typing import Any

import numpy as np

from mamverify.errors import Doubt, ModelError
from mamverify.laws.build import law_subject, law_type
from mamverify.models.model import Model
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.machine import proof_threads, require_memory
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.rounding import require_standard_rounding
from mamverify.numerics.scalars import log10_abs, rational
from mamverify.numerics.unproved import NotProved
from mamverify.proof.attempts import PlainAttempt, in_balls, in_float_bounds, without_bounds
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.narrowing import narrowed
from mamverify.proof.unknown import proved_unknown
from mamverify.quantities.quantity import Quantity

_MOST_FLOAT_DIGITS = 14
# Working to a round number of digits lets the quantities of a model share their attempts.
_DIGITS_STEP = 10
_COMPARISONS = 4
_MATRICES_HELD = 20


class Evaluator:
    """The quantities of one model, which share their work. No answer depends on an earlier one."""

    def __init__(self, model: Model, cache: bool = False) -> None:
        """With `cache`, proofs in Arb of the model's own matrix are kept on disk."""
        self.model, self._cache = model, cache
        self._in_floats = functools.cache(partial(in_float_bounds, model, cache))
        self._in_balls = functools.cache(partial(in_balls, model, cache))
        self._plain = functools.cache(partial(without_bounds, model))

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.model, self._cache)

    def float_bounds(
        self, quantity: Quantity, digits: float, may_fade: bool = False
    ) -> FloatBounds | None:
        """Proved bounds in float64, if those agree to so many digits in every entry.

        With `may_fade`, the entries at the end of a row or matrix that underflows need not.
        """
        if digits > _MOST_FLOAT_DIGITS or self.model.unprovable is not None:
            return None
        for aim in (digits, math.inf):  # the cheapest proof of the matrix, and then the closest
            attempt = self._in_floats(aim)
            with contextlib.suppress(ArithmeticError), proof_threads(max(self.model.shape)):
                require_standard_rounding()
                bounds: FloatBounds = attempt.value(quantity)
                with np.errstate(all="ignore"):
                    if bounds.has_digits(digits) or (may_fade and bounds.fades_out(digits)):
                        return bounds
            if not attempt.could_be_narrower:
                break
        return None

    def enclosure(self, quantity: Quantity, digits: int) -> Enclosure:
        """A value with bounds that agree to `digits` digits, or with the reason why it has none."""
        # A certificate needs the very bounds of the matrix's proof, and not rounded ones.
        is_unknown = quantity.is_matrix and quantity.name == self.model.unknown
        if not is_unknown and (bounds := self.float_bounds(quantity, digits)) is not None:
            return Enclosure.of_floats(bounds)
        return self.precise_enclosure(quantity, digits)

    def precise_enclosure(self, quantity: Quantity, digits: int) -> Enclosure:
        """The same, without the attempt in float64."""
        order = max(self.model.shape)
        needed = _MATRICES_HELD * order**2 * (120 + digits)
        require_memory(f"a reference of {digits} digits for this model", needed)
        with proof_threads(order), np.errstate(all="ignore"):
            try:
                return self._proved(quantity, digits)
            except ArithmeticError as error:
                return self._unproved(quantity, digits, error)

    def _proved(self, quantity: Quantity, digits: int) -> Enclosure:
        model = self.model
        if model.unprovable is not None:
            raise NotProved(model.unprovable)
        if quantity.is_matrix and quantity.name == model.unknown:
            return proved_unknown(model.chain, digits, self._cache)
        loss = self._loss(quantity)
        return narrowed(lambda n: self._in_balls(n).value(quantity), digits, loss, _DIGITS_STEP)

    def _loss(self, quantity: Quantity) -> float:
        """A small drift magnifies the matrix's width, and so does a high power of the matrix."""
        if quantity.is_matrix or (kind := law_type(self.model)) is None:
            return 0
        points = quantity.arguments if quantity.name not in ("expect", "rate") else ()
        farthest = rational(1 + max(points or [0]))
        return kind.digits_lost(law_subject(self.model)) + log10_abs(farthest)

    def _unproved(self, quantity: Quantity, digits: int, cause: ArithmeticError) -> Enclosure:
        working = digits + math.ceil(self._loss(quantity)) + 2
        working += -working % _DIGITS_STEP
        # What a proof could not tell from zero is smaller than the proof's own last digit.
        working = max(working, getattr(cause, "working", 0))
        coarse, doubt = None, None
        for _ in range(_COMPARISONS + 1):
            attempt = self._plain(working)
            try:
                value = attempt.value(quantity)
            except ArithmeticError as error:
                raise ModelError(f"{quantity} cannot be computed: {error}") from None
            if doubt := _doubt_of(attempt, quantity):
                break
            if coarse is not None and (settled := self._settled(coarse, value, digits)):
                value = settled
                break
            working += _DIGITS_STEP if coarse is None else working
            coarse = value
        else:
            doubt = Doubt(0, "it does not settle as the precision rises", "check the model")
        reason = f"{cause}; also, {doubt.cause}" if doubt else str(cause)
        return Enclosure(value, reason=reason, doubt=doubt)

    def _settled(self, coarse: Matrix, fine: Matrix, digits: int) -> Matrix | None:
        """The finer value if the two agree, with zeros for what only cancellation left."""
        if coarse.shape != fine.shape:
            return None
        sizes, gaps = fine.log10_abs(), (fine - fine.arithmetic.convert(coarse)).log10_abs()
        if self.model.is_normwise:
            is_noise = sizes < sizes.max() - digits - 3
            sizes = np.full_like(sizes, sizes.max())
        else:
            gain = fine.arithmetic.digits - coarse.arithmetic.digits
            is_noise = sizes < coarse.log10_abs() - gain / 2
        return fine.where(~is_noise) if (is_noise | (gaps <= sizes - digits)).all() else None


def _doubt_of(attempt: PlainAttempt, quantity: Quantity) -> Doubt | None:
    """What no precision would mend."""
    for solution in attempt.solutions:
        if not solution.converged:
            cause = f"{solution.label} ended with the status {solution.status!r}"
            return Doubt(0, cause, "check the model")
    own = getattr(attempt.model, "doubt", None) if attempt.model.unprovable else None
    return own if quantity.is_matrix else attempt.law.doubt
