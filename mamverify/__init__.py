"""Matrix-analytic algorithms in float64 and multiprecision, measured against proven references.

The names in `__all__` are the public interface. Each loads on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Boundary": "models.boundary",
    "ContinuousPhaseQBD": "models.continuous_phase",
    "ConvergenceWarning": "models.errors",
    "Fluid": "models.fluid",
    "GIM1": "models.gim1",
    "GIPH1": "models.giph1",
    "LevelDependentQBD": "models.level_dependent",
    "MG1": "models.mg1",
    "BinaryTree": "models.tree",
    "ModelError": "models.errors",
    "QBD": "models.qbd",
    "Riccati": "models.riccati",
    "audit": "verification.audit",
    "case_names": "library",
    "censor": "harness.censoring",
    "check_identities": "verification.identities",
    "decay_rate": "harness.stationary",
    "load_case": "library",
    "load_model": "formats",
    "load_results": "harness.results",
    "reference": "verification.reference",
    "report": "reports.document",
    "return_time": "harness.return_time",
    "run": "harness.sweep",
    "simulate": "verification.simulation",
    "solve": "harness.solve",
    "stationary": "harness.stationary",
    "verify": "verification.verdict",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mamverify' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"mamverify.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
