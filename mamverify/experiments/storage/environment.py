"""The machine and the software that made a set of rows."""

import contextlib
import hashlib
import os
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

import mamverify
from mamverify.library import LIBRARY_VERSION

_PACKAGES = ("numpy", "scipy", "mpmath", "gmpy2", "python-flint")


@cache
def environment() -> dict[str, str]:
    """It names no host, user or folder, since reports are passed around."""
    blas = np.show_config("dicts").get("Build Dependencies", {}).get("blas", {})
    return {
        "mamverify": mamverify.__version__,
        "case library": str(LIBRARY_VERSION),
        "code": _code_digest(),
        "processor": _processor(),
        "cores": str(os.cpu_count()),
        "system": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
        "BLAS": f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip(),
        **{name: metadata.version(name) for name in _PACKAGES},
    }


def _code_digest() -> str:
    """Two copies with one version may differ. Line ends do not count, as Git changes them."""
    package, digest = Path(mamverify.__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
