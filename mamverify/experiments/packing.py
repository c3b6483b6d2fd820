"""Taking a user's function to a fresh process, with what it would have seen in this one."""

import contextlib
import io
import marshal
import pickle
import sys
import threading
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module, metadata
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from mamverify.experiments.fingerprints import fingerprint
from mamverify.numerics.importing import cause_of, is_users_file
from mamverify.solving.functions import authored, command_label

_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
_PLAIN = (bool, int, float, complex, str, type(None))
_packing = threading.Lock()  # cloudpickle has one register for all threads


class Raised(Exception):
    """A call to another process raised an error, or could not be sent. The message names it."""


@dataclass(frozen=True)
class Parcel:
    """A user's function and its options, ready to go."""

    content: str | bytes
    """A label, which the worker imports for itself, or else the function."""
    label: str
    solver: str | None
    """How a command line names it, if one can."""
    digest: str

    @classmethod
    def of(cls, given: Any, choice: Any, is_for_afar: bool = False) -> "Parcel":
        """`choice` is what `given` stands for. Another machine is sent the code itself."""
        is_label = isinstance(given, str) and not is_for_afar
        content = given if is_label else packed(choice, is_for_afar)
        digest = fingerprint(choice.label, choice.algorithm.function, choice.options)
        return cls(content, choice.label, command_label(choice), digest)


@lru_cache(maxsize=256)
def opened(parcel: Parcel) -> Any:
    """Once in each process, so that what a function imports or compiles is paid for once."""
    return authored(parcel.content) if isinstance(parcel.content, str) else unpacked(parcel.content)


def packed(thing: Any, is_for_afar: bool = False) -> bytes:
    """Lambdas and closures go whole, and so does code that the other process could not import.

    The user's other modules are imported there. Their plain settings go along, so that
    `solvers.TOLERANCE = 1e-3` before an audit counts in it. Another machine may lack those
    modules, so there they go whole too, unless they are installed.
    """
    file = io.BytesIO()
    with _packing:
        pickler = _Pickler(file, is_for_afar)
        try:
            pickler.dump(thing)
        except Exception as error:  # such as an open file
            raise Raised(cause_of(error)) from None
        finally:
            for module in pickler.sent_whole:
                cloudpickle.unregister_pickle_by_value(module)
    return pickle.dumps((pickler.settings, file.getvalue()))


def unpacked(parcel: bytes) -> Any:
    settings, thing = pickle.loads(parcel)
    for name, values in settings.items():
        vars(import_module(name)).update(values)
    return pickle.loads(thing)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, is_for_afar: bool) -> None:
        super().__init__(file)
        self._is_for_afar = is_for_afar
        self.sent_whole: list[ModuleType] = []
        self.settings: dict[str, dict[str, Any]] = {}
        self._seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) in _LOCKS:  # no thread of the other process holds it
            return _LOCKS[type(thing)], ()
        if isinstance(thing, CodeType):  # cloudpickle may drop the file's name, which errors cite
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, ModuleType):
            if type(thing) is not ModuleType:  # as mpmath's is, which cloudpickle refuses
                return import_module, (thing.__name__,)
            self._meet(thing.__name__)
        elif isinstance(thing, type | FunctionType):
            self._meet(thing.__module__)
        return super().reducer_override(thing)

    def _meet(self, name: str) -> None:
        if name in self._seen or (module := sys.modules.get(name)) is None:
            return
        self._seen.add(name)
        if not is_users_file(str(getattr(module, "__file__", ""))):
            return
        is_there = _is_installed(module) if self._is_for_afar else _can_be_imported(module)
        if is_there:
            self.settings[name] = {
                key: value
                for key, value in vars(module).items()
                if not key.startswith("__") and _is_plain(value)
            }
        else:
            cloudpickle.register_pickle_by_value(module)
            self.sent_whole.append(module)


def _is_installed(module: ModuleType) -> bool:
    """As a distribution, which may lie anywhere on the path."""
    return module.__name__.partition(".")[0] in _distributed_packages()


_distributed_packages = cache(metadata.packages_distributions)


def _can_be_imported(module: ModuleType) -> bool:
    """One whose import is still going on would start its audit again."""
    if getattr(module.__spec__, "_initializing", False):
        return False
    package = module.__name__.partition(".")[0]
    # An editable install has a finder of its own.
    for finder in sys.meta_path:
        with contextlib.suppress(ImportError, AttributeError):
            if finder.find_spec(package, None):
                return True
    return False


def _is_plain(value: Any, depth: int = 3) -> bool:
    if type(value) in (list, tuple, dict):
        items = value.items() if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(item, depth - 1) for item in items)
    is_array = type(value) is np.ndarray and value.dtype != object
    return is_array or type(value) in _PLAIN or isinstance(value, np.number)
