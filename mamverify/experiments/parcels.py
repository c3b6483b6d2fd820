"""A user's function and its options, ready to go to a worker."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.experiments.fingerprints import fingerprint
from mamverify.experiments.packing import packed, unpacked
from mamverify.solving.functions import authored, command_label


@dataclass(frozen=True)
class Parcel:
    content: str | bytes
    """A label, which the worker imports for itself, or else the function."""
    label: str
    solver: str | None
    """How a command line names it, if one can."""
    digest: str

    @classmethod
    def of(cls, given: Any, choice: Any, is_for_afar: bool = False) -> Parcel:
        """`choice` is what `given` stands for. Another machine is sent the code itself."""
        is_label = isinstance(given, str) and not is_for_afar
        content = given if is_label else packed(choice, is_for_afar)
        digest = fingerprint(choice.label, choice.algorithm.function, choice.options)
        return cls(content, choice.label, command_label(choice), digest)


@lru_cache(maxsize=256)
def opened(parcel: Parcel) -> Choice:
    """Once in each process, so that what a function imports or compiles is paid for once."""
    content = parcel.content
    return authored(content) if isinstance(content, str) else unpacked(content)
