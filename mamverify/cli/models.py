"""The model that a command's MODEL argument names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import mamverify as mv
from mamverify.cli import options
from mamverify.cli.declaring import Option
from mamverify.cli.wording import in_flags
from mamverify.errors import ModelError
from mamverify.formats.loading import ModelFile, is_file_name, read_model
from mamverify.formats.settings import Settings
from mamverify.models.model import Model


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a model."""

    parameters: options.Parameters = None
    convention: options.Convention = None
    family: options.Family = None
    time: options.Time = None
    rows: options.Rows = None
    variable: Annotated[
        str | None, Option("The wide matrix or struct that holds the model.", "--var")
    ] = None
    ignore: options.Ignore = None

    def model(self, names: str | Sequence[str]) -> tuple[str, Model]:
        """The name to show, and the model: from the file of that name, or else from the library."""
        name, file = self.file([names] if isinstance(names, str) else names)
        return name, file.model

    def file(
        self,
        names: Sequence[str],
        variable_flag: str = "--var",
        answer: str | None = None,
        judges_all: bool = False,
    ) -> tuple[str, ModelFile]:
        """The same, with all that the file holds. `answer`, or all results, will be judged."""
        name, changes = ", ".join(names), options.assignments("--set", self.parameters)
        if len(names) > 1 or is_file_name(name):
            given = options.given(**vars(self) | {"parameters": changes})
            with in_flags(variable_flag):
                return name, read_model(
                    names, Settings(**given, answer=answer, judges_all=judges_all)
                )
        case = mv.load_case(name, **changes)
        for_files = {"convention": self.convention, "time": self.time, "rows": self.rows}
        for_files[variable_flag.removeprefix("--")] = self.variable
        options.refuse(for_files, f"says how to read a file, but {name} is a case of the library")
        if self.family not in (None, case.family):
            raise ModelError(f"{name} is a {case.family} case, not {self.family}")
        return case.name, ModelFile(case.model)


AS_SAVED = Reading()
