"""The named values in a file, whatever its format."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn, TypeVar

import numpy as np

from mamverify.errors import ModelError, TimeLimitExceeded, brief, unknown_name, warn
from mamverify.formats.limits import require_size, require_sizes

_NOT_IN_A_KEY = str.maketrans("", "", "_{}$ ")
_MOST_LISTED = 12
_PART = re.compile(r"(.*[A-Za-z0-9])(?:\{([0-9]{1,6})\}|\(:,:,([0-9]{1,6})\))")

Role = TypeVar("Role")


class ReadingNote(UserWarning):
    """The file was read, but perhaps not as its author meant."""


def note(sentence: str) -> None:
    warn(sentence, ReadingNote)


@dataclass(frozen=True)
class Deferred:
    """A matrix whose shape is known, and whose entries are read only if it is used."""

    shape: tuple[int, ...]
    load: Callable[[], Any]

    def __call__(self) -> Any:
        require_size(self.shape)
        return self.load()


class Variables:
    """Arrays, lists and texts by name. A field of a struct or table is named "outer.inner".

    A reader may give a function in place of a value. It is called on use, so that a variable which
    is huge or cannot be read spoils nothing else in the file.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.unread = dict(_flattened(values))
        """The values as their reader gave them, which may yet have to be loaded."""

    @property
    def names(self) -> list[str]:
        return list(self.unread)

    def __getitem__(self, name: str) -> Any:
        with introduced_by(f"cannot use {name}:"):
            return resolved(self.unread[name])

    def take(self, names: Mapping[Role, str]) -> dict[Role, Any]:
        """Several values by their roles, if they are within the limits together."""
        shapes: list[Sequence[int]] = []
        for name in filter(set(names.values()).__contains__, self.unread):
            with introduced_by(f"cannot use {name}:"):
                if isinstance(self.unread[name], Unusable):
                    self.unread[name]()  # in the file's order, so that its first fault is named
                shapes += _shapes([self.unread[name]])
        require_sizes(shapes)
        return {role: self[name] for role, name in names.items()}

    def require_usable(self, names: Iterable[str]) -> None:
        self.take({name: name for name in names if isinstance(self.unread[name], Unusable)})

    def changed(self, values: Mapping[str, Any]) -> "Variables":
        return Variables({**self.unread, **values})

    def without(self, names: Iterable[str]) -> "Variables":
        dropped = set(names)
        return Variables({name: v for name, v in self.unread.items() if name not in dropped})

    def is_scalar(self, name: str) -> bool:
        if (shape := self.shape(name)) is not None:
            return math.prod(shape) == 1
        return self.unread[name] is None or np.isscalar(self.unread[name])

    def are_numbers(self, names: Iterable[str]) -> bool:
        return all(map(self.is_scalar, names))

    def is_unknown(self, name: str) -> bool:
        """True of a value that a script computes, or that cannot be read."""
        return isinstance(self.unread[name], Unusable)

    def is_text(self, name: str) -> bool:
        return is_word(self.unread[name])

    def shape(self, name: str) -> tuple[int, ...] | None:
        """That of an array, without reading its entries."""
        return getattr(self.unread[name], "shape", None)

    def find(self, name: str) -> str | None:
        """The file's own spelling of a name: A_0 and a0 will do for A0, and A_{-1} for Am1."""
        if name in self.unread:
            return name
        matches = [other for other in self.unread if key(other) == key(name)]
        if len(matches) > 1:
            raise ModelError(f"{' and '.join(matches)} could each be {name}; rename one")
        return matches[0] if matches else None

    def require(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            raise unknown_name("variable", name, self.names)
        return found

    def text(self, name: str) -> str | None:
        """The word under this name. A number there, such as the time a run took, is not one."""
        found = self.find(name)
        value = None if found is None else self.unread[found]
        if isinstance(value, UnreadText):
            raise ModelError(f"cannot use {found}: {value.reason}")
        return str(value).strip().lower() if is_word(value) else None

    def within(self, scope: str) -> "Variables":
        """The fields of one struct or table."""
        parts = ((name.partition("."), value) for name, value in self.unread.items())
        fields = {inner: value for (outer, _, inner), value in parts if key(outer) == key(scope)}
        return Variables({name: value for name, value in fields.items() if name})

    def scopes(self) -> list[str]:
        """The structs and tables, but for those that are one part of a model."""
        fields = (re.match(r"(?!boundary\.|jumps\.)(\w+)\.\w", name) for name in self.unread)
        return list(dict.fromkeys(field[1] for field in fields if field))

    def matrices(self) -> list[str]:
        """The names of all but words and single numbers, or of those numbers if that is all."""
        numeric = [name for name, value in self.unread.items() if not is_word(value)]
        return [name for name in numeric if not self.is_scalar(name)] or numeric

    def labelled_columns(self) -> list[str]:
        return [name for name, value in self.unread.items() if isinstance(value, LabelledColumn)]

    def listing(self) -> str:
        names = self.names
        return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    return name.translate(_NOT_IN_A_KEY).lower().replace("-", "m").replace("+", "p")


def is_word(value: object) -> bool:
    return isinstance(value, str) and value.strip()[:1].isalpha()


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


@contextmanager
def introduced_by(words: str) -> Iterator[None]:
    """Put these before any complaint from the block."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{words} {error}") from None
    except RecursionError:
        raise ModelError(f"{words} its contents are nested too deeply") from None


def _shapes(values: list[Any]) -> Iterator[Sequence[int]]:
    for value in values:
        if hasattr(value, "shape"):
            require_size(value.shape)
            yield value.shape
        elif isinstance(value, list) and not _is_plain(value):
            yield from _shapes(value)


def _is_plain(items: list[Any]) -> bool:
    return set(map(type, items)) <= {str, int, float}


def resolved(value: Any) -> Any:
    value = value() if callable(value) else value
    if isinstance(value, list) and not _is_plain(value):
        require_sizes(_shapes(value))
        return [resolved(item) for item in value]
    if isinstance(value, dict):
        return {name: resolved(item) for name, item in value.items()}
    if hasattr(value, "shape"):
        require_size(value.shape)
    return value.toarray() if hasattr(value, "toarray") else value


@dataclass(frozen=True)
class Unusable:
    """Stands for a value that could not be read, and says why if it is asked for."""

    reason: str

    def __call__(self) -> NoReturn:
        raise ModelError(self.reason)


class UnreadText(Unusable):
    """The same, where the value may be a word such as the family, which must not be passed over."""


def collected(pairs: Iterable[tuple[str | None, Any]]) -> dict[str, Any]:
    """Values by name. Those without one are numbered, and one given twice is not guessed at."""
    values: dict[str, Any] = {}
    for count, (name, value) in enumerate(pairs, 1):
        name = name or f"matrix{count}"
        is_repeated = name in values and not (is_word(value) and str(values[name]) == value)
        values[name] = spoiled(values[name], "it is given more than once") if is_repeated else value
    return values


def merged(documents: Iterable[tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """The values of several files or sheets. Each lends its name to a matrix that has none."""
    pairs = []
    for source, values in documents:
        unnamed = [name for name in values if re.fullmatch(r"matrix[0-9]+|ans", name)]
        renamed = {name: f"{source}_{name}" if unnamed[1:] else source for name in unnamed}
        pairs += [(renamed.get(name, name), value) for name, value in values.items()]
    return collected(pair for pair in pairs if pair[0] != "format")


def spoiled(value: Any, reason: str) -> Unusable:
    is_text = is_word(value) or isinstance(value, UnreadText)
    return UnreadText(reason) if is_text else Unusable(reason)


def with_lists(values: dict[str, Any]) -> dict[str, Any]:
    """A{1}, A{2}, ... and A(:,:,1), A(:,:,2), ... become the list A."""
    parts: dict[str, dict[int, str]] = {}
    for name in values:
        if part := _PART.fullmatch(name):
            parts.setdefault(part[1], {})[int(part[2] or part[3])] = name
    for whole, names in parts.items():
        if 0 not in names:  # else they are subscripts, since MATLAB counts from 1
            items = [values.pop(names[index]) for index in sorted(names)]
            lacking = Unusable(f"it has {names[max(names)]}, but not all the parts before that")
            values.setdefault(whole, items if len(items) == max(names) else lacking)
    return values


class Pages(np.ndarray[Any, Any]):
    """Marks an array from MATLAB or Octave, where a stack of blocks counts by its last index."""


class LabelledColumn(np.ndarray[Any, Any]):
    """Marks a column whose entries are variables too. It may be an answer, but never blocks."""


@contextmanager
def decoding(kind: str, advice: str = "") -> Iterator[None]:
    """A library that meets a damaged file may raise anything at all."""
    try:
        yield
    except (ModelError, TimeLimitExceeded):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or brief(error)
        cause = "a variable in it is damaged" if type(error) in (KeyError, IndexError) else cause
        raise ModelError(f"it is not a valid {kind} file ({cause}){advice}") from None
