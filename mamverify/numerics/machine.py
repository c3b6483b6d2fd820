"""The machine's share in a run: BLAS threads and memory."""

import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from mamverify.errors import ModelError
from mamverify.numerics import lapack  # noqa: F401  (scipy's own BLAS, for the controller to find)

_WORTH_THREADS = 200
_ALWAYS_THERE = 2**20  # bytes


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def blas_threads(count: int | None) -> AbstractContextManager[Any]:
    """Limit BLAS to `count` threads within a block. None leaves it as it is."""
    if count is None or all(pool.num_threads == count for pool in _blas().lib_controllers):
        return nullcontext()
    return _blas().limit(limits=count)


def thread_count() -> int:
    """The threads that BLAS has just now: one for each core, unless something has limited it."""
    return min((int(pool.num_threads) for pool in _blas().lib_controllers), default=1)


def proof_threads(order: int) -> AbstractContextManager[Any]:
    """A proof takes all the threads that it is left, if the model is large enough to use them."""
    return blas_threads(None if order >= _WORTH_THREADS else 1)


@cache
def default_memory_limit() -> int:
    """Half of the machine's memory, or of what this process may take if that is less."""
    import psutil

    available: int = psutil.virtual_memory().total
    if sys.platform != "win32":
        import resource

        cap, _ = resource.getrlimit(resource.RLIMIT_AS)
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap)
    return available // 2


def require_memory(what: str, needed: int, limit: int | None = None) -> None:
    if limit is None:
        limit = default_memory_limit() if needed > _ALWAYS_THERE else needed
    if needed > limit:
        raise ModelError(
            f"{what} would need about {needed / 2**30:,.1f} GiB of memory, "
            f"and the limit is {limit / 2**30:,.1f} GiB"
        )
