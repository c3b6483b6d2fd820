"""Every algorithm of the multiprecision twin, in a class for each family."""

import contextlib
import sys

from . import measured, plan, runs

_ITERATIONS_TO_PEAK = 1


class _Multiprecision(runs.Runs):
    digits = aim = plan.DIGITS


globals().update(plan.class_per_family(_Multiprecision, "multiprecision"))


class Memory:
    """Python cannot see what FLINT allocates, so this is the whole process on a large case."""

    version = "2"
    param_names = ("case",)
    params = ([chosen["largest"] for chosen in plan.FAMILIES.values()],)

    def setup(self, case: str) -> None:
        measured.model(case)

    def peakmem_solve(self, case: str) -> None:
        runs.solve(case, "auto", plan.DIGITS, _ITERATIONS_TO_PEAK)


# What is loaded before asv forks is not loaded again for each size of a process.
if "run_server" in sys.argv:
    with contextlib.suppress(Exception):  # a fault shows in the case's own series
        runs.solve(plan.FAMILIES["qbd"]["multiprecision"][0], "auto", plan.DIGITS, 1)
