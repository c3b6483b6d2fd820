"""The traffic and the service laws that queues of several families share."""

from fractions import Fraction
from math import factorial
from typing import Any

from mamverify.library.building import between, order, real
from mamverify.models.laws import PH
from mamverify.models.queues.arrivals import MAP
from mamverify.numerics.sparse import Sparse

MAX_STAGES, MAX_BLOCKS = 200, 2000


def short(number: Fraction) -> Fraction:
    """The number, or the nearest float if it is so long that exact work on it would be slow."""
    return number if number.denominator < 2**64 else Fraction(float(number))


def birth_and_death(births: list[Fraction], deaths: list[Fraction]) -> Sparse:
    """Phase i goes to i + 1 at rate `births[i]`, and comes back at rate `deaths[i]`."""
    rising = [(i, i + 1, rate) for i, rate in enumerate(births)]
    falling = [(i + 1, i, rate) for i, rate in enumerate(deaths)]
    return Sparse.of((len(births) + 1, len(births) + 1), rising + falling)


def environment(phases: int, switching: Fraction) -> tuple[Sparse, list[Fraction]]:
    """A slow random walk, and an intensity in each phase, from about 1/2 to 3/2 with mean 1."""
    steps = [between("switching", switching, 0)] * (phases - 1)
    intensities = [Fraction(1, 2) + Fraction(2 * i + 1, 2 * phases) for i in range(phases)]
    return birth_and_death(steps, steps), intensities


def modulated_poisson(phases: int, rate: Fraction, switching: Fraction) -> MAP:
    walk, intensities = environment(phases, switching)
    return MAP.from_moves(walk, Sparse.diagonal(intensities) * rate)


def coxian(phases: int) -> PH:
    """A time of mean 1. Stage j is j times as long as the first, and a share 1/j^2 reaches it."""
    stages = range(1, order(phases, 1, MAX_STAGES, "service_phases") + 1)
    speed = short(sum((Fraction(1, j) for j in stages), Fraction(0)))
    leaving = [(j - 1, j - 1, -speed / j) for j in stages]
    onward = [(j - 1, j, speed * j / (j + 1) ** 2) for j in stages[:-1]]
    return PH(None, Sparse.of((phases, phases), leaving + onward).dense())


def hyperexponential(phases: int, rate: Fraction) -> PH:
    """Gaps that come at this rate. Branch j is j^2 times as long as the first, and j^3 as rare."""
    branches = range(1, order(phases, 1, MAX_STAGES, "arrival_phases") + 1)
    total = sum(Fraction(1, j**3) for j in branches)
    speed = short(rate * sum(Fraction(1, j) for j in branches) / total)
    rates = Sparse.diagonal([-speed / j**2 for j in branches]).dense()
    return PH([Fraction(1, j**3) / total for j in branches], rates)


def on_off_sources(sources: int, switching: Fraction) -> Sparse:
    """Phase i has i sources on. Each is on a third of the time, in spells of 1 / `switching`."""
    between("switching", switching, 0)
    off = range(order(sources, 1, name="sources"), 0, -1)
    return birth_and_death([n * switching / 2 for n in off], [n * switching for n in off][::-1])


def poisson(mean: Fraction, count: int) -> list[Fraction]:
    """The first `count` Poisson probabilities, scaled to sum to one."""
    return scaled([mean**k / factorial(k) for k in range(order(count, 3, MAX_BLOCKS, "blocks"))])


def poisson_root(context: Any, mean: Fraction) -> Any:
    """The smallest root of x = exp(mean (x - 1)), by Lambert's W."""
    a = real(context, mean)
    return 1 if mean <= 1 else -context.lambertw(-a * context.exp(-a)) / a


def scaled(weights: list[Fraction]) -> list[Fraction]:
    total = sum(weights)
    return [weight / total for weight in weights]
