"""What the law of a fluid's level or of a time offers."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from flint import fmpq

from mamverify.laws.law import Law, Offers
from mamverify.laws.roots import falling_root


class ContinuousLaw(Law):
    """A law with a mass at zero and a density above it. It takes all its points at once."""

    offers: ClassVar[Offers] = {**Law.offers, "mass_at_zero": "", "density": "x", "cdf": "x"}

    @property
    @abstractmethod
    def mass_at_zero(self) -> Any:
        """The probability of the value 0."""

    def moment(self, k: int) -> Any:
        """The mean of the k-th power."""
        return self.numbers.row_sums(self.moment_row(k)) if k else self.numbers.ones(1)

    def moment_row(self, k: int) -> Any:
        """The parts of that mean, as by phase, for a law that does not give it whole."""
        raise NotImplementedError

    def density(self, x: fmpq) -> Any:
        """The density at x. At an end it is the limit from within."""
        return self.at_each("density", [x])

    def cdf(self, x: fmpq) -> Any:
        """The probability of a value of at most x."""
        return self.at_each("cdf", [x])

    def tail(self, x: fmpq) -> Any:
        """The probability of a value above x."""
        return self.at_each("tail", [x])

    def at_each(self, name: str, points: Sequence[Any]) -> Any:
        if name in ("density", "cdf", "tail"):
            return self.at_points(name, points)
        return super().at_each(name, points)

    @abstractmethod
    def at_points(self, name: str, points: Sequence[fmpq]) -> Any:
        """The "density", "cdf" or "tail" at each point, one below another."""

    @property
    def mass_at_top(self) -> Any:
        """The probability of the value `top`, for a law that has one."""
        raise NotImplementedError

    def quantile(self, q: fmpq) -> Any:
        """The least x with P(value <= x) >= q."""
        numbers, above = self.numbers, self.tail(fmpq(0))
        if self._is_within(above, 1 - q):
            return numbers.zeros(1, 1)
        if self.top is not None and not self._is_within(numbers.sum(self.mass_at_top), 1 - q):
            return numbers.scalar(self.top)
        limit, guess = numbers.scalar(1 - q), numbers.balls(self.mean / above).item()
        return falling_root(numbers, lambda x: self.tail(x) / limit, guess)
