"""Seeded models as plain numpy arrays, the form in which every contender gets them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import mamverify as mv
from mamverify.library.building import Draws
from mamverify.numerics.exact import Floats
from mamverify.numerics.m_matrix import stationary_vector


def _uniform(draws: Draws, *shape: int) -> Floats:
    return draws.integers(1, 2**40, *shape) / 2**40


def _at_load(blocks: Floats, load: float) -> Floats:
    """Stochastic blocks, down first, whose mean rise is `load` times their mean fall."""
    steps = np.arange(1, len(blocks) - 1)
    for _ in range(4):
        weights = stationary_vector(blocks.sum(axis=0))
        motion = blocks.sum(axis=2) @ weights
        blocks[2:] *= load * motion[0] / (steps @ motion[2:])
        blocks /= blocks.sum(axis=(0, 2))[:, None]
    return blocks


def qbd(m: int, rank: int | None = None, load: float = 0.95) -> Floats:
    """Down, local and up, with uniform random entries. With `rank`, down is a thin product."""
    draws = Draws(m)
    blocks = _uniform(draws, 3, m, m)
    if rank is not None:
        blocks[0] = _uniform(draws, m, rank) @ _uniform(draws, rank, m) * 2 / rank
    return _at_load(blocks, load)


def mg1(m: int, count: int, load: float = 0.95) -> Floats:
    """Dense blocks whose weight falls geometrically, to 1e-12 at the last."""
    weights = np.concatenate([[1], np.geomspace(1, 1e-12, count - 1)])
    return _at_load(_uniform(Draws(m), count, m, m) * weights[:, None, None], load)


def fluid(half: int, drift: float = -1e-4) -> tuple[Floats, Floats]:
    """A dense generator, and rates +1 then -1, with about this drift."""
    generator = _uniform(Draws(half), 2 * half, 2 * half)
    np.fill_diagonal(generator, 0)
    rising = stationary_vector(generator)[:half].sum()
    generator[:half] *= rising / (1 - rising) * (1 - drift) / (1 + drift)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator, np.repeat([1.0, -1.0], half)


def dominant_mg1(m: int, count: int, load: float = 0.95) -> Floats:
    """As `mg1`, but each block is nearly diagonal, so the phase seldom changes."""
    draws = Draws(m)
    blocks = 1e-3 * _uniform(draws, count, m, m) + np.eye(m) * (0.5 + _uniform(draws, count, m, 1))
    weights = np.concatenate([[1], np.geomspace(1, 1e-12, count - 1)])
    return _at_load(blocks * weights[:, None, None], load)


@dataclass(frozen=True)
class Workload:
    title: str
    family: str
    arrays: Callable[[], dict[str, Any]]
    """Makes the keyword arguments of the family's constructor."""

    is_applied: bool = True

    @property
    def kind(self) -> str:
        if not self.is_applied:
            return "dense random QBD"
        return {"qbd": "QBD", "fluid": "fluid"}.get(self.family, "M/G/1 and GI/M/1 type")


def _case(title: str, family: str, name: str, **parameters: int) -> Workload:
    return Workload(title, family, lambda: mv.load_case(name, **parameters).model.arrays())


def _dense_qbd(m: int, columns: int | None = None) -> Workload:
    """With `columns`, the level falls into that many phases only."""

    def arrays() -> dict[str, Any]:
        blocks = qbd(m)
        blocks[0, :, columns or m :] = 0
        return dict(zip(("down", "local", "up"), _at_load(blocks, 0.95), strict=True))

    title = f"{columns} columns down, {m}" if columns else f"dense random {m}"
    return Workload(title, "qbd", arrays, is_applied=False)


def _risk(rising: int, falling: int) -> dict[str, Any]:
    """Erlang gaps between claims, and claims from a mixture of exponentials."""
    generator = rising * np.eye(rising + falling, k=1)
    generator[rising - 1 :] = 0
    generator[rising - 1, rising:] = rising / falling
    generator[rising:, 0] = np.linspace(0.5, 1.2, falling)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return {"generator": generator, "rates": np.repeat([1.0, -1.0], [rising, falling])}


_HUNDRED = {"arrival_phases": 10, "service_phases": 10}
ALL = (
    _case("MAP/PH/1 12", "qbd", "map-ph-1"),
    _case("MAP/PH/1 100", "qbd", "map-ph-1", **_HUNDRED),
    _case("MAP/PH/1 600", "qbd", "map-ph-1-600"),
    _case("M/PH/c 455", "qbd", "m-ph-c-455"),
    _case("PH/PH/c 105", "qbd", "ph-ph-c", arrival_phases=5, servers=5, service_phases=3),
    _case("PH/PH/c 504", "qbd", "ph-ph-c", arrival_phases=6, servers=6, service_phases=4),
    _case("tandem 100", "qbd", "tandem", buffer=99),
    _case("tandem 400", "qbd", "tandem-400"),
    _case("priority 301", "qbd", "priority", buffer=150),
    _case("on-off 301", "qbd", "on-off-sources", sources=300),
    _dense_qbd(12),
    _dense_qbd(100),
    _dense_qbd(500),
    _dense_qbd(1000, columns=10),
    _case("fluid on-off 100", "fluid", "fluid-on-off-sources", sources=99),
    _case("fluid on-off 300", "fluid", "fluid-on-off-sources", sources=299),
    _case("fluid on-off 500", "fluid", "fluid-on-off-sources", sources=499),
    Workload("fluid risk 440", "fluid", lambda: _risk(400, 40)),
    _case("MMPP/D/1 60 x 20", "mg1", "mg1-mmpp-d-1", phases=60),
    _case("BMAP/PH/1 60 x 32", "mg1", "mg1-bmap-ph-1", arrival_phases=6, service_phases=10),
    Workload("dominant 40 x 257", "mg1", lambda: {"blocks": dominant_mg1(40, 257)}),
    _case("batch service 100 x 10", "gim1", "gim1-batch-service", **_HUNDRED),
    _case("multiserver jobs 101 x 52", "gim1", "gim1-multiserver-jobs", servers=100, big=50),
)
"""Each title ends with the number of phases, and of blocks where there are more than three."""
VERIFIED = [
    w for w in ALL if w.family in ("qbd", "fluid") and 300 <= int(w.title.split()[-1]) <= 600
]
