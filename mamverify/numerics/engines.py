"""The two engines behind `Matrix`. Neither reads nor leaves a process-wide precision."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq
from numpy.typing import NDArray

from mamverify.errors import Breakdown, one_of
from mamverify.numerics import flint_pieces
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.progress import tick
from mamverify.numerics.scalars import ComplexRational, real_or_complex

Entries: TypeAlias = NDArray[np.object_]
Dyadic: TypeAlias = tuple[int, int]


def entries_from(values: Any, shape: tuple[int, ...]) -> Entries:
    return np.fromiter(values, dtype=object, count=int(np.prod(shape))).reshape(shape)


class Engine(ABC):
    """Floating-point numbers of `bits` bits. Use every method within `with engine.scope()`."""

    name: str

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __reduce__(self) -> tuple[Any, ...]:
        return engine, (self.name, self.bits)

    def number(self, value: Any) -> Any:
        if not isinstance(value, float | fmpq):
            value = real_or_complex(value, "an entry")
        if isinstance(value, ComplexRational):
            return self.complex(self.real(value.real), self.real(value.imag))
        return self.real(value)

    def tidy(self, entries: Entries) -> Entries:
        """Called on the result of every entrywise operation."""
        return entries

    @abstractmethod
    def scope(self) -> AbstractContextManager[None]: ...

    @abstractmethod
    def real(self, value: float | fmpq) -> Any: ...

    @abstractmethod
    def complex(self, real: Any, imag: Any) -> Any: ...

    @abstractmethod
    def is_complex(self, entries: Entries) -> bool: ...

    @abstractmethod
    def dyadic(self, entry: Any) -> Dyadic:
        """The integers (m, e) with entry = m 2^e."""

    @abstractmethod
    def from_dyadic(self, dyadic: Dyadic) -> Any:
        """The number m 2^e, not rounded."""

    @abstractmethod
    def function(self, name: str, entry: Any) -> Any:
        """sqrt, exp, log, cos, sin or atan."""

    @abstractmethod
    def product(self, left: Entries, right: Entries) -> Entries: ...

    @abstractmethod
    def solve(self, matrix: Entries, right: Entries) -> Entries: ...


_midpoints = np.frompyfunc(lambda entry: entry.mid(), 1, 1)


class FlintEngine(Engine):
    """Arb's balls used as plain floats. Radii are dropped, as they blow up in an iteration."""

    name = "flint"

    def scope(self) -> flint_bits:
        return flint_bits(self.bits)

    def tidy(self, entries: Entries) -> Entries:
        return _midpoints(entries)

    def real(self, value: float | fmpq) -> arb:
        return arb(value).mid()

    def complex(self, real: arb, imag: arb) -> acb:
        return acb(real, imag)

    def is_complex(self, entries: Entries) -> bool:
        return acb in set(map(type, entries.ravel().tolist()))

    def dyadic(self, entry: arb) -> Dyadic:
        if not entry.is_finite():
            raise Breakdown("an entry is not finite")
        mantissa, exponent = entry.man_exp()
        return int(mantissa), int(exponent)

    def from_dyadic(self, dyadic: Dyadic) -> arb:
        return arb(dyadic)

    def function(self, name: str, entry: Any) -> Any:
        return getattr(entry, name)().mid()

    def _packed(self, *operands: Entries) -> list[Any]:
        kind = acb_mat if any(map(self.is_complex, operands)) else arb_mat
        return [flint_pieces.packed(kind, entries) for entries in operands]

    def product(self, left: Entries, right: Entries) -> Entries:
        product = flint_pieces.product(*self._packed(left, right))
        return flint_pieces.entries_of(product.mid())

    def solve(self, matrix: Entries, right: Entries) -> Entries:
        first, second = self._packed(matrix, right)
        try:
            solution = flint_pieces.solve(first, second)
        except ZeroDivisionError:
            raise Breakdown("a matrix is singular") from None
        return flint_pieces.entries_of(solution.mid())


class MpmathEngine(Engine):
    """mpmath alone, in a private context."""

    name = "mpmath"

    def __init__(self, bits: int) -> None:
        import mpmath

        super().__init__(bits)
        self.context, self._raw = mpmath.MPContext(), mpmath.libmp
        self.context.prec = bits

    def scope(self) -> AbstractContextManager[None]:
        return nullcontext()

    def real(self, value: float | fmpq) -> Any:
        if isinstance(value, float):
            return self.context.mpf(value)
        return self.context.make_mpf(
            self._raw.from_rational(int(value.p), int(value.q), self.bits, "n")
        )

    def complex(self, real: Any, imag: Any) -> Any:
        return self.context.make_mpc((real._mpf_, imag._mpf_))

    def is_complex(self, entries: Entries) -> bool:
        return any(hasattr(entry, "_mpc_") for entry in entries.flat)

    def dyadic(self, entry: Any) -> Dyadic:
        negative, mantissa, exponent, _ = entry._mpf_
        if exponent and not mantissa:
            raise Breakdown("an entry is not finite")
        return (-int(mantissa) if negative else int(mantissa)), int(exponent)

    def from_dyadic(self, dyadic: Dyadic) -> Any:
        return self.context.make_mpf(self._raw.from_man_exp(*dyadic))

    def function(self, name: str, entry: Any) -> Any:
        return getattr(self.context, name)(entry)

    def product(self, left: Entries, right: Entries) -> Entries:
        rows, columns = left.tolist(), right.T.tolist()
        dots: list[Any] = []
        for row in rows:
            tick()
            dots += (self.context.fdot(row, column) for column in columns)
        return entries_from(dots, (len(rows), len(columns)))

    def solve(self, matrix: Entries, right: Entries) -> Entries:
        # mpmath's lu_solve takes one column at a time, and calls a badly scaled matrix singular.
        order = len(matrix)
        rows = np.hstack([matrix, right])
        for k in range(order):
            tick()
            pivot = k + int(np.argmax(abs(rows[k:, k])))
            if not rows[pivot, k]:
                raise Breakdown("a matrix is singular")
            rows[[k, pivot]] = rows[[pivot, k]]
            rows[k, k + 1 :] /= rows[k : k + 1, k]
            rows[k + 1 :, k + 1 :] -= rows[k + 1 :, k : k + 1] * rows[k, k + 1 :]
        solution = rows[:, order:]
        for k in range(order - 2, -1, -1):
            solution[k : k + 1] -= self.product(rows[k : k + 1, k + 1 : order], solution[k + 1 :])
        return solution


ENGINES: dict[str, type[Engine]] = {"flint": FlintEngine, "mpmath": MpmathEngine}


@lru_cache(maxsize=256)
def engine(name: str, bits: int) -> Engine:
    return ENGINES[one_of("engine", name, ENGINES)](bits)
