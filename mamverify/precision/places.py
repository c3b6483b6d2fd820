"""Which code is the user's, and which of its lines is running."""

import linecache
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

# These compute in their own way, or not at all. Any other installed package counts as the user's.
_NUMERICAL = "numpy scipy mamverify mpmath sympy gmpy2 flint numba pandas matplotlib rich tqdm"
# The parts of the standard library that need true floats. The rest take any number.
_NEED_FLOATS = (
    "array cmath ctypes decimal fractions json logging math random statistics struct time"
)
_INSTALLED = list(map(Path, site.getsitepackages()))
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


class Place(NamedTuple):
    file: str
    number: int

    @property
    def source(self) -> str:
        """Empty for code that was never in a file."""
        return linecache.getline(self.file, self.number).strip()

    def __str__(self) -> str:
        return f"{shown_path(self.file)}, line {self.number}"


def shown_path(file: str) -> str:
    """From the working folder, or from the folder of installed packages."""
    path = Path(file)
    roots = (root for root in (*_INSTALLED, Path.cwd()) if path.is_relative_to(root))
    return next((str(path.relative_to(root)) for root in roots), file)


def module_of(function: Any) -> str:
    """That of a function, or of a method's class. Some compiled functions name none."""
    owner = getattr(function, "__self__", getattr(function, "__objclass__", None))
    if module := getattr(function, "__module__", None):
        return str(module)
    if owner is None:
        return type(function).__module__.replace("builtins", "compiled")
    return (owner if isinstance(owner, type) else type(owner)).__module__


@cache
def takes_any_number(module: str) -> bool:
    """Whether this is a module such as `builtins` or `itertools`, which only passes values on."""
    package = module.partition(".")[0].lstrip("_")
    return package in sys.stdlib_module_names and package not in _NEED_FLOATS.split()


@cache
def is_users(module: str, file: str) -> bool:
    """A user's module may well be named like a standard one, so its file decides that."""
    package = module.partition(".")[0]
    is_standard = package in sys.stdlib_module_names and (
        file.startswith("<") or Path(file).is_relative_to(_STANDARD_LIBRARY)
    )
    return file.startswith("<doctest") or not (package in _NUMERICAL.split() or is_standard)


def running_place() -> Place:
    """The innermost line of the user's code."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        file = frame.f_code.co_filename
        if is_users(frame.f_globals.get("__name__") or "", file):
            return Place(file, frame.f_lineno)
        frame = frame.f_back
    return Place("<unknown>", 0)
