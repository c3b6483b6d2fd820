"""Slowly modulated traffic at stations that `Queue` does not build."""

from fractions import Fraction
from math import factorial

import numpy as np

from mamverify.errors import ModelError
from mamverify.library.applied import parts
from mamverify.library.building import between, order
from mamverify.models.boundary import Boundary
from mamverify.models.fluid.model import Fluid
from mamverify.models.gim1 import GIM1
from mamverify.models.mg1 import MG1
from mamverify.numerics.exact import to_floats
from mamverify.numerics.sparse import Sparse


def on_off_fluid(sources: int, load: Fraction, switching: Fraction) -> Fluid:
    """The buffer drains at rate 1, and each source that is on fills it at a constant rate."""
    generator = parts.on_off_sources(sources, switching).closed().dense()
    peak = 3 * between("load", load, Fraction(1, 3)) / sources
    return Fluid(generator=generator, rates=[on * peak - 1 for on in range(sources + 1)])


def mmpp_d_1(phases: int, load: Fraction, switching: Fraction, blocks: int) -> MG1:
    """A service takes one unit of time, and the level is the number left waiting when one begins.

    Block k holds the chances of k arrivals in one service, by uniformisation. That series is cut
    after `blocks` terms, and its rows are scaled to sum to one.
    """
    from scipy import sparse  # slow to load
    from scipy.linalg import solve_banded

    walk, intensities = parts.environment(order(phases, name="phases"), switching)
    arriving = Sparse.diagonal(intensities) * between("load", load, 0)
    D0, D1 = (to_floats(block.dense()) for block in (walk.closed(arriving), arriving))
    speed = -D0.diagonal().min()
    if Fraction(speed) ** order(blocks, 3, 200, "blocks") / factorial(blocks) > 1e-12:
        raise ModelError(f"{blocks} blocks are too few for this load and switching; raise blocks")

    # Sparse products use no BLAS, so they round alike on every machine.
    step = sparse.kron(sparse.eye(blocks), sparse.csr_array(D0 + speed * np.eye(phases)), "csr")
    step += sparse.kron(sparse.eye(blocks, k=1), sparse.csr_array(D1), "csr")
    total = term = sparse.eye(phases, phases * blocks, format="csr")
    for n in range(1, blocks):
        term = term @ step / n
        total = total + term
    total = sparse.diags(1 / np.ravel(total.sum(axis=1))) @ total
    chances = [total[:, k * phases : (k + 1) * phases].toarray() for k in range(blocks)]

    bands = [np.append(0, D0.diagonal(1)), D0.diagonal(), np.append(D0.diagonal(-1), 0)]
    next_arrival = solve_banded((1, 1), -np.array(bands), D1)
    level_zero = chances[1] + sparse.csr_array(chances[0]) @ next_arrival
    return MG1(chances, Boundary(local=level_zero, up=chances[2:]), rows="normalize")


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
