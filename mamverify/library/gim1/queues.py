"""Queues of GI/M/1 type."""

from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.library import parts
from mamverify.library.building import between, order
from mamverify.library.mg1 import queues
from mamverify.models.boundary import Boundary
from mamverify.models.gim1 import GIM1
from mamverify.numerics.sparse import Sparse


def dm1(load: Fraction, blocks: int) -> GIM1:
    """The D/M/1 queue just before arrivals. The services between two of them are Poisson."""
    return GIM1(parts.poisson(1 / between("load", load, 0), blocks))


def dm1_answer(context: Any, load: Fraction, **_others: Any) -> Any:
    return [[parts.poisson_root(context, 1 / load)]]


def pairs(load: Fraction) -> GIM1:
    """Customers arrive one at a time at rate 1, and are served two at a time."""
    return GIM1(queues.pairs(1 / between("load", load, 0)).row.exact[0])


def pairs_answer(context: Any, load: Fraction) -> Any:
    return queues.pairs_answer(context, 1 / load)


def batch_service(
    arrival_phases: int, service_phases: int, batch: int, load: Fraction, switching: Fraction
) -> GIM1:
    """The server takes all who wait, up to `batch`, for a Coxian time. The level counts who waits.

    Level 0 has the phases of a busy server, and then those of an idle one.
    """
    rate = between("load", load, 0) * order(batch, 1, 1000, "batch")
    walk, intensities = parts.environment(order(arrival_phases, name="arrival_phases"), switching)
    law, n, k = parts.coxian(service_phases), arrival_phases, service_phases
    m = order(n * k, name="arrival_phases times service_phases")
    arriving, same = Sparse.diagonal(intensities) * rate, Sparse.identity(n)
    ends, starts = Sparse.from_dense(law.exits), Sparse.from_dense(law.start)

    up, down = arriving.kron(Sparse.identity(k)), same.kron(ends @ starts)
    local = (walk.kron(Sparse.identity(k)) + same.kron(Sparse.from_dense(law.rates))).closed(
        up, down
    )
    size = (m + n, m + n)
    level_zero = Boundary(
        local=(
            local.placed(size)
            + same.kron(ends).placed(size, 0, m)
            + arriving.kron(starts).placed(size, m, 0)
            + walk.closed(arriving).placed(size, m, m)
        ).dense(),
        up=up.placed((m + n, m)).dense(),
        down=[down.placed((m, m + n)).dense()] * batch,
    )
    return GIM1(
        [up.dense(), local.dense(), *[np.zeros((m, m))] * (batch - 1), down.dense()], level_zero
    )
