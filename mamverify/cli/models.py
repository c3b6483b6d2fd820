"""The model that a command's MODEL argument names."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from mamverify.cli.options import assignments

if TYPE_CHECKING:
    from mamverify.models.model import Model


def model_from(
    name: str,
    parameters: list[str] | None = None,
    convention: str | None = None,
    family: str | None = None,
    time: str | None = None,
    rows: str | None = None,
) -> tuple[str, Model]:
    """The name to show, and the model: from the file of that name, or else from the library."""
    import mamverify as mv

    if Path(name).is_file():
        return name, mv.load_model(name, convention, family, time=time, rows=rows)
    case = mv.load_case(name, **assignments("--set", parameters))
    return case.name, case.model
