"""Large matrices of decimal text, whose exact values are taken only if they are needed.

A million rationals take several seconds to make, and checking a model's rows needs none of them.
"""

import decimal
from functools import cache, cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.numerics.exact import EPSILON, Exact, Floats, exact_matrix, row_sums, to_floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.scalars import MAX_CHARACTERS, read_rational
from mamverify.numerics.wide_bounds import WideBounds

_MANY_ENTRIES = 10_000
_BITS = 160
_FAR_FROM_UNDERFLOW = 1e-200


class Decimals:
    """`floats` is correctly rounded, and is zero only where `exact` is."""

    def __init__(self, texts: Any, floats: Floats) -> None:
        self._texts, self.floats = texts, floats
        self.shape = floats.shape

    @cached_property
    def exact(self) -> Exact:
        # Most models have few distinct entries.
        return np.frompyfunc(cache(read_rational), 1, 1)(self._texts)

    def diagonal(self) -> Exact:
        return np.frompyfunc(read_rational, 1, 1)(self._texts.diagonal())

    def row_sums(self) -> Exact:
        """Exactly. Decimals are far quicker to make and to add than rationals."""
        with decimal.localcontext(decimal.Context(prec=decimal.MAX_PREC)):
            rows = zip(self._texts, self.floats != 0, strict=True)
            sums = [sum(map(decimal.Decimal, row[used]), decimal.Decimal()) for row, used in rows]
        return np.array([fmpq(*total.as_integer_ratio()) for total in sums], dtype=object)

    def wide(self, scale: float) -> WideBounds:
        """As `WideBounds.of`, from the floats and from what rounding took from them."""
        import gmpy2  # slow to load, and needed only by large files

        used = self.floats != 0
        if abs(self.floats[used]).min(initial=1) < _FAR_FROM_UNDERFLOW:
            return WideBounds.of(self.exact, scale)
        pairs = zip(self._texts[used].tolist(), self.floats[used].tolist(), strict=True)
        lows = np.zeros(self.shape)
        with gmpy2.context(precision=_BITS):
            lows[used] = [float(gmpy2.mpfr(text) - high) for text, high in pairs]
        high, low = self.floats * scale, lows * scale
        # Each text was rounded to `_BITS`, and what it left to float64.
        return WideBounds(high, FloatBounds(low, EPSILON * abs(low) + EPSILON**3 * abs(high)))


def decimals_or_exact(value: Any, name: str) -> Any:
    """As `exact_matrix`, but a large matrix of plain decimals comes back as `Decimals`."""
    texts = _texts(value)
    if texts is not None and (floats := _floats(texts)) is not None:
        return Decimals(texts, floats)
    return exact_matrix(value, name)


def _texts(value: Any) -> Any:
    """A copy as an array, if this is a large matrix of objects or, as from JSON, of rows."""
    if isinstance(value, list) and {list} == set(map(type, value)):
        if len(value) * len(value[0]) < _MANY_ENTRIES or len(set(map(len, value))) > 1:
            return None
        cells = (
            str(cell) if type(cell) is int and abs(cell) < 2**63 else cell
            for row in value
            for cell in row
        )
        return np.fromiter(cells, object).reshape(len(value), -1)
    is_large = isinstance(value, np.ndarray) and value.ndim == 2 and value.size >= _MANY_ENTRIES
    return value.copy() if is_large and value.dtype == object else None


def floats_of(block: Exact | Decimals) -> Floats:
    return block.floats if isinstance(block, Decimals) else to_floats(block)


def row_sums_of(block: Exact | Decimals) -> Exact:
    return block.row_sums() if isinstance(block, Decimals) else row_sums(block)


def wide_bounds_of(block: Exact | Decimals, scale: float) -> WideBounds:
    return block.wide(scale) if isinstance(block, Decimals) else WideBounds.of(block, scale)


def _floats(texts: Any) -> Floats | None:
    """None unless `exact_matrix` would take every entry, and none overflows or underflows."""
    cells = texts.ravel().tolist()
    try:
        is_plain = not "".join(cells).encode().translate(None, b"0123456789.eE+-")
        if not is_plain or max(map(len, cells)) > MAX_CHARACTERS:
            return None
        floats = np.fromiter(map(float, cells), float, texts.size).reshape(texts.shape) + 0.0
        has_underflow = any(map(read_rational, set(texts[floats == 0])))
    except (TypeError, ValueError):
        return None
    return floats if np.isfinite(floats).all() and not has_underflow else None
