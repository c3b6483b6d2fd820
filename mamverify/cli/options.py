"""Arguments and options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from mamverify.cli.declaring import Argument, Option
from mamverify.errors import ModelError, brief

ModelName = Annotated[str, Argument("A case of the library, or a file.", metavar="MODEL")]
ModelNames = Annotated[
    list[str], Argument("A case of the library, a file, or a file for each block.", metavar="MODEL")
]
Json = Annotated[bool, Option("Print only JSON.", "--json")]
Family = Annotated[str | None, Option("The family of models, such as qbd or fluid.")]
Tags = Annotated[list[str] | None, Option("Only cases with this tag.", "--tag")]
Parameters = Annotated[
    list[str] | None,
    Option("Give an argument of the model, as in servers=3.", "--set", metavar="NAME=VALUE"),
]
Ignore = Annotated[
    list[str] | None,
    Option(
        "Variables of the file that are no part of the model, as in tol,i; '*' for the rest.",
        metavar="NAMES",
    ),
]
Force = Annotated[bool, Option("Replace a file that exists.")]
Convention = Annotated[
    str | None, Option("What A0, A1 and A2 in the file mean: smcsolver or neuts.")
]
Time = Annotated[str | None, Option("discrete or continuous, if the row sums do not tell.")]
Rows = Annotated[str | None, Option("normalize or substochastic, for rows that miss their sum.")]
TimeLimit = Annotated[float | None, Option("Give up after this many seconds, with exit status 1.")]
MatrixFile = Annotated[
    Path | None, Option("Save the matrix: .txt, .csv, .json, .npy, .npz or .mat.", "--out")
]
MinDigits = Annotated[
    float | None, Option("The correct digits that an answer needs.", show_default="10")
]
MinEntrywiseDigits = Annotated[
    float | None, Option("The correct digits that it needs in every entry.")
]
AnswerVariable = Annotated[str | None, Option("The variable that holds the answer.", "--var")]
AnswerQuantity = Annotated[
    str | None, Option("What the answer is, if not the model's matrix: R, mean, 'tail(10)', ...")
]
# Of the commands that run somebody's solver.
SolverCommand = Annotated[
    str | None, Option("A program instead: 'octave-cli run.m {model} {answer}'.")
]
SolverIterations = Annotated[
    int | None, Option("For a function that yields.", show_default="10000")
]
SolverFormat = Annotated[
    str | None, Option("Of {model}: mat, npz, json, txt or csv.", "--format", show_default="mat")
]


def given(**values: Any) -> dict[str, Any]:
    """Those that the user gave, so that the others keep Python's defaults."""
    return {name: value for name, value in values.items() if value is not None}


def refuse(flags: dict[str, Any], reason: str) -> None:
    """If any of them was given."""
    for flag in given(**flags):
        raise ModelError(f"--{flag} {reason}")


def assignments(flag: str, pairs: Iterable[str] | None) -> dict[str, str]:
    values = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals or not name:
            raise ModelError(f"{flag} takes NAME=VALUE, not {brief(pair)}")
        values[name.strip().replace("-", "_")] = value.strip()
    return values
