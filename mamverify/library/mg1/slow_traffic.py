"""Stations of M/G/1 type whose traffic is slowly modulated."""

from fractions import Fraction
from math import factorial

import numpy as np

from mamverify.errors import ModelError
from mamverify.library import parts
from mamverify.library.building import between, order
from mamverify.models.boundary import Boundary
from mamverify.models.mg1 import MG1
from mamverify.models.queues.arrivals import MAP
from mamverify.models.queues.queue import Queue
from mamverify.numerics.exact import to_floats
from mamverify.numerics.sparse import Sparse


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


def bmap_ph_1(
    arrival_phases: int,
    service_phases: int,
    largest_batch: int,
    load: Fraction,
    switching: Fraction,
) -> Queue:
    """A batch has k customers with a probability proportional to 1 / k^3, up to the largest."""
    walk, intensities = parts.environment(order(arrival_phases, name="arrival_phases"), switching)
    sizes = range(1, order(largest_batch, 2, 2000, "largest_batch") + 1)
    rate = between("load", load, 0) / sum(Fraction(1, k**2) for k in sizes)
    # Rates rounded to float64 keep the many blocks quick to build.
    batches = [Sparse.diagonal([float(x * rate / k**3) for x in intensities]) for k in sizes]
    return Queue(arrivals=MAP.from_moves(walk, *batches), service=parts.coxian(service_phases))
