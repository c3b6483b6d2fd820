"""Digests that tell whether a model or a function is still the one that a sweep began with."""

import contextlib
import dataclasses
import hashlib
import inspect
from collections.abc import Iterator
from numbers import Number
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.numerics.importing import is_users_file


def fingerprint(*things: Any) -> str:
    return hashlib.sha256(" ".join(_words(things, set())).encode()).hexdigest()


def _words(thing: Any, seen: set[Any]) -> Iterator[str]:
    """A user's function counts with its defaults, and the helpers and constants that it names."""
    parts: Any = ()
    thing = inspect.unwrap(getattr(thing, "__func__", thing)) if callable(thing) else thing
    if isinstance(thing, np.ndarray):
        yield f"{thing.shape} {thing.tolist() if thing.dtype == object else thing.tobytes().hex()}"
    elif isinstance(thing, Number | fmpq | str | None):
        yield repr(thing)
    elif isinstance(thing, dict | list | tuple):
        parts = thing.items() if isinstance(thing, dict) else thing
    elif dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        parts = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
    elif inspect.isfunction(thing) and thing not in seen:
        seen.add(thing)
        with contextlib.suppress(OSError, ValueError):
            if is_users_file(thing.__code__.co_filename):
                named = inspect.getclosurevars(thing)
                # A list or a dict is more often a log or a cache than a setting.
                known = sorted({**named.globals, **named.nonlocals}.items())
                parts = [x for _, x in known if not isinstance(x, list | dict)]
                parts += [thing.__defaults__, thing.__kwdefaults__]
                yield inspect.getsource(thing)
    for part in parts:
        yield from _words(part, seen)
