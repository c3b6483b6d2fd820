"""The cases and algorithms to measure: those of the checkout, whichever commit is installed.

asv names a benchmark's parameters by position, so every commit must be given the same lists. The
checkout's package is asked in a process of its own, as this one holds the commit's package.
dashboard.mk asks it once, for all of asv's processes.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]
RESULTS = CHECKOUT / ".asv" / "results"
_PLAN = json.loads(
    os.environ.get("MAMVERIFY_PLAN")
    or subprocess.check_output([sys.executable, "-m", "benchmarks.selection"], cwd=CHECKOUT)
)

CHOOSERS: list[str] = _PLAN["choosers"]
DIGITS: int = _PLAN["digits"]
MAX_ITERATIONS: int = _PLAN["max_iterations"]
FAMILIES: dict[str, dict[str, Any]] = _PLAN["families"]
BENCH = os.environ.get("MAMVERIFY_BENCH", ".")
"""asv's `--bench`, which it does not tell a benchmark."""
SECONDS = float(os.environ.get("MAMVERIFY_SECONDS", "0.5"))
"""The CPU time for the samples of one point."""


def class_per_family(base: type, cases: str) -> dict[str, type]:
    """A subclass for each family, whose parameters are its list `cases` and its algorithms."""
    names = {family.replace("-", "_"): chosen for family, chosen in FAMILIES.items()}
    return {
        name: type(name, (base,), {"params": [chosen[cases], chosen["algorithms"]]})
        for name, chosen in names.items()
    }
