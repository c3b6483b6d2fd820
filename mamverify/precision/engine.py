"""Products, solves, exponentials and Fourier transforms of `Entries`, done by flint."""

from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np
from flint import acb, acb_mat, arb
from gmpy2 import mpc, mpfr

from mamverify.errors import Breakdown
from mamverify.numerics.engines import engine, entries_from
from mamverify.numerics.flint_precision import flint_bits
from mamverify.precision.entries import Entries, as_complex, each, is_complex, real
from mamverify.precision.working import current

# Converting an entry to flint's numbers, or back, costs about as much as this many products.
_CONVERSION = 8
_REMEMBERED = 24
_GUARD_BITS = 32
_EXACTLY = 2**20
_ZERO = arb(0)


def product(left: Entries, right: Entries) -> Entries:
    (rows, terms), columns = left.shape, right.shape[1]
    if terms != len(right):
        raise ValueError(f"shapes {left.shape} and {right.shape} are not aligned")
    if rows * terms * columns <= _CONVERSION * (left.size + right.size):
        return left @ right
    try:
        return _by_engine("product", left, right)
    except OverflowError:
        return left @ right


def solve(matrix: Entries, right: Entries) -> Entries:
    if not right.size:
        return right.copy()
    try:
        return _by_engine("solve", matrix, right)
    except Breakdown:
        raise np.linalg.LinAlgError("Singular matrix") from None
    except OverflowError:
        return right * gmpy2.nan()


def exponential(matrix: Entries) -> Entries:
    """flint squares as often as the norm has bits, and each time can lose one."""
    bits, balls = gmpy2.get_context().precision, _to_balls(matrix)
    squarings = max(0, gmpy2.get_exp(abs(matrix).sum()))
    with flint_bits(bits + _GUARD_BITS + 2 * squarings):
        result = _from_balls(acb_mat(balls.tolist()).exp().mid().entries(), matrix.shape)
    return result if is_complex(matrix) else real(result)


def fourier(vector: Entries, is_inverse: bool) -> Entries:
    with flint_bits(gmpy2.get_context().precision + _GUARD_BITS):
        values = acb.dft(_to_balls(as_complex(vector)).tolist(), is_inverse)
        return _from_balls([value.mid() for value in values], vector.shape)


def _by_engine(operation: str, first: Entries, second: Entries) -> Entries:
    numbers = engine("flint", gmpy2.get_context().precision)
    with numbers.scope():
        balls = getattr(numbers, operation)(as_balls(first), as_balls(second))
    result = _from_balls(balls.ravel().tolist(), balls.shape)
    as_balls(result, balls)
    return result


def as_balls(values: Entries, balls: Any = None) -> Any:
    """`values` as flint's numbers. An iteration mostly multiplies what it has just computed.

    The key is the addresses of the entries, which are immutable and are kept alive with it.
    """
    work = current()
    known = work.conversions if work else {}
    key = values.shape, values.tobytes()
    found = known.pop(key, None) or (values.copy(), _to_balls(values) if balls is None else balls)
    known[key] = found
    if len(known) > _REMEMBERED:
        del known[next(iter(known))]
    return found[1]


@lru_cache(maxsize=4096)
def _powers_of_two(exponent: Any) -> tuple[arb, Any]:
    """In flint's numbers and in gmpy2's. Beyond the range of a run, the second is 0 or infinite."""
    ball = arb((1, int(exponent)))
    with gmpy2.context():
        return ball, mpfr(2) ** int(exponent)


def _ball(value: Any) -> arb:
    if not value:
        return _ZERO
    mantissa, exponent = value.as_mantissa_exp()  # raises unless the value is finite
    return arb(int(mantissa)) * _powers_of_two(exponent)[0]


def _to_balls(values: Entries) -> Any:
    with flint_bits(_EXACTLY):
        try:
            if is_complex(values):
                return each(lambda z: acb(_ball(z.real), _ball(z.imag)))(values)
            return entries_from(map(_ball, values.ravel().tolist()), values.shape)
        except ValueError:
            raise OverflowError("an entry is not finite") from None


def _midpoint(ball: Any) -> Any:
    if type(ball) is acb:
        return mpc(_midpoint(ball.real), _midpoint(ball.imag))
    mantissa, exponent = ball.man_exp()
    return _powers_of_two(int(exponent))[1] * int(mantissa)


def _from_balls(balls: list[Any], shape: tuple[int, ...]) -> Entries:
    return entries_from(map(_midpoint, balls), shape)
