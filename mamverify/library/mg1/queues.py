"""Classical queues of M/G/1 type. Each case file names its source."""

from fractions import Fraction
from math import comb
from typing import Any

import numpy as np

from mamverify.algorithms.multiprecision.linear import inverse
from mamverify.errors import ModelError
from mamverify.library.building import between, close_rows, identity, order, zeros
from mamverify.library.parts import MAX_BLOCKS, poisson, poisson_root, scaled
from mamverify.models.boundary import Boundary
from mamverify.models.mg1 import MG1
from mamverify.numerics.matrix import Arithmetic


def _at_departures(arrivals: list[Fraction]) -> MG1:
    """A departure from an empty queue leaves the same behind as one from a queue of one."""
    return MG1(arrivals, Boundary(local=arrivals[0], up=arrivals[1:]))


def md1(load: Fraction, blocks: int) -> MG1:
    return _at_departures(poisson(between("load", load, 0), blocks))


def md1_answer(context: Any, load: Fraction, **_others: Any) -> Any:
    return [[poisson_root(context, load)]]


def erlang(load: Fraction, stages: int, blocks: int) -> MG1:
    """M/E_k/1, where the arrivals in one service are negative binomial."""
    p = between("load", load, 0) / (load + order(stages, 1, 1000, "stages"))
    count = order(blocks, 3, MAX_BLOCKS, "blocks")
    return _at_departures(scaled([comb(k + stages - 1, k) * p**k for k in range(count)]))


def pairs(load: Fraction) -> MG1:
    """Customers arrive two at a time, and are served one at a time at rate 1."""
    return MG1([1, -1 - between("load", load, 0) / 2, 0, load / 2])


def pairs_answer(context: Any, load: Fraction) -> Any:
    """Dividing the cubic by g - 1 leaves g^2 + g = 2 / load."""
    root = (context.sqrt(1 + context.mpf(8 * load.denominator) / load.numerator) - 1) / 2
    return [[min(root, 1)]]


def phph1(load: Fraction, blocks: int) -> MG1:
    """Erlang service and pseudo heavy-tailed arrivals, with ten phases each, at departures."""
    m, rates = 10, [Fraction(1, 2**i) for i in range(1, 10)]
    T, t = zeros(m), zeros(m, 1)
    T[0, 1:], T[1:, 0], t[0] = rates, rates, Fraction(3, 2)
    # Every phase is as likely as the first, which alone leads to an arrival.
    speed = between("load", load, 0) * m / t[0, 0]
    T, t = speed * close_rows(T, t), speed * t
    S, first = m * (np.eye(m, k=1, dtype=object) - identity(m)), identity(m)[:1]

    # Worked in multiprecision and then rounded, the blocks are the same on every machine.
    exact = Arithmetic(40).matrix
    stay = inverse(exact(-np.kron(T, identity(m)) - np.kron(identity(m), S)))
    arrival = exact(np.kron(t @ first, identity(m)))
    departure = exact(np.kron(identity(m), -S.sum(axis=1, keepdims=True)))
    serving, chances = exact(np.kron(identity(m), first)) @ stay, []
    for _ in range(order(blocks, 3, MAX_BLOCKS, "blocks")):
        chances.append((serving @ departure).to_floats())
        serving = serving @ arrival[:, :m] @ stay[:m, :]
    return MG1(chances, time="discrete", rows="normalize")


def circulant_answer(_context: Any, m: int, drift: Fraction, **_others: Any) -> Any:
    if drift > 0:
        raise ModelError("the circulant chain has a closed form only for a drift of zero or less")
    return np.roll(np.eye(m), -1, axis=1)
