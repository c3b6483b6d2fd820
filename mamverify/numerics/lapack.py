"""scipy's wrappers of LAPACK and BLAS, without the rest of scipy.linalg.

Importing that package takes as long as importing numpy, and most commands need none of its Python.
"""

from functools import cache
from importlib import import_module, machinery, util
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import scipy

_PREFIXES = {"f": "s", "d": "d", "F": "c", "D": "z"}


def _wrappers(library: str) -> ModuleType:
    """The compiled module that scipy.linalg.lapack or .blas re-exports, or else that itself."""
    folder = str(Path(scipy.__file__).with_name("linalg"))
    spec: Any = machinery.PathFinder.find_spec(f"scipy.linalg._f{library}", [folder])
    if spec is None:
        return import_module(f"scipy.linalg.{library}")
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_LAPACK, _BLAS = _wrappers("lapack"), _wrappers("blas")


@cache
def lapack(name: str, dtype: Any = float) -> Any:
    """The routine for this dtype: `lapack("getrf")` is dgetrf."""
    return getattr(_LAPACK, _PREFIXES[np.dtype(dtype).char] + name)


@cache
def blas(name: str, dtype: Any = float) -> Any:
    return getattr(_BLAS, _PREFIXES[np.dtype(dtype).char] + name)
