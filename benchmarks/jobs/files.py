"""Reading or building a model, against verifying it."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import mamverify as mv
from benchmarks.jobs.job import Job, Sides
from benchmarks.jobs.matrices import certified
from mamverify.formats.exporting import write_model

_FOLDER = tempfile.TemporaryDirectory()


def _beside_its_verdict(make: Any) -> Sides:
    def made() -> None:
        make()

    answer = mv.solve(make(), "fastest").matrix
    spares = iter([make() for _ in range(4)])  # a model remembers what it has worked out
    return Sides(
        made, {"its verdict": partial(certified, lambda: next(spares, None) or make(), answer)}
    )


def reading(suffix: str, m: int) -> Sides:
    path = Path(_FOLDER.name, f"{m}.{suffix}")
    write_model(path, mv.load_case("dense", m=m).model)
    return _beside_its_verdict(partial(mv.load_model, path))


def building(name: str, **parameters: int) -> Sides:
    return _beside_its_verdict(lambda: mv.load_case(name, **parameters).model)


JOBS = [
    *(Job("reading", f"{s}, 300 phases", partial(reading, s, 300)) for s in ("json", "mat", "csv")),
    Job("building", "riccati-transport, 100", partial(building, "riccati-transport", m=100)),
    Job(
        "building",
        "ph-ph-c, 336",
        partial(building, "ph-ph-c", arrival_phases=4, servers=6, service_phases=4),
    ),
    Job("building", "tandem-400", partial(building, "tandem-400")),
]
