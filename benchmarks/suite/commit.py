"""All that the suite asks of the commit being measured, which may be older than the suite.

asv takes NotImplementedError from a `setup` to mean that the benchmark is skipped.
"""

import hashlib
import json
import os
import tempfile
import warnings
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mamverify as mv

from .plan import MAX_ITERATIONS

_MEMORY_LIMIT = 2**29

# Made once, in the process that asv forks, so the benchmarks of one commit share it.
_SCRATCH = tempfile.TemporaryDirectory(prefix="mamverify-asv-")
os.environ["MAMVERIFY_CACHE"] = _SCRATCH.name

_CASES: list[str] = []
if find_spec("mamverify.library") is not None:
    from mamverify import catalogue
    from mamverify.harness import measure
    from mamverify.harness.machine import blas_threads

    # What is loaded here is not loaded again by each of the thousands of forks.
    _CASES = mv.case_names()
    catalogue.families()
    blas_threads(1)


@cache
def model(case: str) -> Any:
    if case not in _CASES:
        raise NotImplementedError(f"this commit has no case {case}")
    return mv.load_case(case).model


@cache
def row(case: str, algorithm: str, digits: int | None) -> dict[str, Any]:
    """The harness's measures of a run. It is made once, and each series reads it from disk."""
    path = Path(_SCRATCH.name, hashlib.sha256(f"{case} {algorithm} {digits}".encode()).hexdigest())
    if not path.exists():
        path.write_text(json.dumps(_measured(case, algorithm, digits), default=float))
    found: dict[str, Any] = json.loads(path.read_text())
    if found["status"] == measure.REFUSED:
        raise NotImplementedError(found["detail"])
    if found["status"] == measure.FAILED:
        raise RuntimeError(found["detail"])
    return found


def _measured(case: str, algorithm: str, digits: int | None) -> dict[str, Any]:
    built = model(case)
    settings = measure.Settings(digits, max_iterations=MAX_ITERATIONS, memory_limit=_MEMORY_LIMIT)
    try:
        return measure.measure(measure.Subject(case, built), algorithm, settings).row
    except mv.ModelError as error:  # the commit lacks the algorithm, or one of its options
        return {"status": measure.REFUSED, "detail": str(error)}


def solve(case: str, algorithm: str, digits: int | None, iterations: int = MAX_ITERATIONS) -> None:
    with warnings.catch_warnings(action="ignore", category=mv.ConvergenceWarning):
        mv.solve(model(case), algorithm, digits, max_iterations=iterations)


def prove(case: str, digits: int) -> None:
    mv.reference(model(case), digits, cache=False)
