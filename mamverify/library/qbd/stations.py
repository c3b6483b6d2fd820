"""Single stations that `Queue` builds. The level is the number in the system."""

from fractions import Fraction

import numpy as np

from mamverify.library import parts
from mamverify.library.building import between, order
from mamverify.models.laws import PH
from mamverify.models.queues.arrivals import MAP
from mamverify.models.queues.queue import Queue
from mamverify.numerics.sparse import Sparse


def map_ph_1(
    arrival_phases: int, service_phases: int, load: Fraction, switching: Fraction
) -> Queue:
    order(arrival_phases, name="arrival_phases")
    arrivals = parts.modulated_poisson(arrival_phases, between("load", load, 0), switching)
    return Queue(arrivals=arrivals, service=parts.coxian(service_phases))


def m_ph_c(servers: int, service_phases: int, load: Fraction) -> Queue:
    rate = order(servers, name="servers") * between("load", load, 0)
    return Queue(arrivals=rate, service=parts.coxian(service_phases), servers=servers)


def ph_ph_c(arrival_phases: int, servers: int, service_phases: int, load: Fraction) -> Queue:
    rate = order(servers, name="servers") * between("load", load, 0)
    arrivals = parts.hyperexponential(arrival_phases, rate)
    return Queue(arrivals=arrivals, service=parts.coxian(service_phases), servers=servers)


def e2_h3_c(servers: int, load: Fraction) -> Queue:
    """The mean service is 25/36, and the published gaps have two stages of rate 12."""
    stage = 2 * order(servers, name="servers") * between("load", load, 0) * Fraction(36, 25)
    return Queue(
        arrivals=PH([1, 0], [[-stage, stage], [0, -stage]]),
        service=PH(["1/3", "1/2", "1/6"], [[-2, 0, 0], [0, -1, 0], [0, 0, -6]]),
        servers=servers,
    )


def butools_map_map_1(load: Fraction) -> Queue:
    """At the published rates, customers come at 36/17 and can be served at 59/9."""
    speed = between("load", load, 0) * Fraction(59, 9) / Fraction(36, 17)
    D0, D1 = np.array([[[-8, 1, 2], [0, -6, 4], [3, 0, -3]], [[4, 1, 0], [0, 2, 0], [0, 0, 0]]])
    service = MAP([[-10, 4], [0, -7]], [[5, 1], [4, 3]])
    return Queue(arrivals=MAP(D0 * speed, D1 * speed), service=service)


def on_off(sources: int, load: Fraction, switching: Fraction) -> Queue:
    """A source that is on sends packets as a Poisson process. The server has rate 1."""
    switches = parts.on_off_sources(sources, switching)
    packets = Sparse.diagonal(range(sources + 1)) * (3 * between("load", load, 0) / sources)
    return Queue(arrivals=MAP.from_moves(switches, packets), service=1)
