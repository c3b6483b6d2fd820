"""Models and answers from files."""

import contextlib
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import parse_label
from mamverify.errors import ModelError, brief, one_of
from mamverify.formats import advice
from mamverify.formats.layouts import RESULTS, Found, Reading, queues, results
from mamverify.formats.layouts.block_order import CONVENTIONS
from mamverify.formats.limits import require_size
from mamverify.formats.manifests import is_exported
from mamverify.formats.numerals import is_number, single_number, without_numbering
from mamverify.formats.python_models import is_function_name, model_from_function
from mamverify.formats.reading import Paths, naming, read_document, shown
from mamverify.formats.settings import Settings
from mamverify.formats.variables import Variables, key
from mamverify.formats.writing import FORMAT
from mamverify.library import case_names
from mamverify.library.case_file import cases_from
from mamverify.models.model import Model

_FAMILIES = (*catalogue.FAMILY_NAMES, queues.FAMILY)
# In a workspace, a variable called rows would hide Octave's function.
_STATED = {name: [name] for name in ("family", "convention", "time")} | {
    "rows": ["rows", "row_sums"]
}


class ModelFile(NamedTuple):
    """A model, with the file that it came from, which may hold results too."""

    model: Model
    variables: Variables | None = None
    parts: Collection[str] = ()
    """The variables that the model was built from."""


class NoAnswer(ModelError):
    """The file can be read, but nothing in it is plainly the answer."""


def load_model(
    path: Paths,
    convention: str | None = None,
    family: str | None = None,
    *,
    time: str | None = None,
    rows: str | None = None,
    variable: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    ignore: str | Iterable[str] = (),
) -> Model:
    """The model in a file, or in a folder or list of files that have one block each.

    Blocks called down, local and up, or B, L and F, or Am1, A0 and A1 are read as they stand.
    Numbered blocks need to be told which way they go. Stationary quantities need a boundary, as in
    B00, B01 and B10. Nothing is guessed: a refusal names the argument that settles it.

    Parameters
    ----------
    path
        A .mat, Octave, numpy, Excel, Matrix Market, JSON, TOML, CSV or text file, a script that
        lists its matrices, or a copy of a screen. Or a folder of such files, or a list of them.
        Or "file.py:function", for a function that returns a model. No other file is ever run.
    convention
        For A0, A1 and A2, or three blocks side by side: "smcsolver" if the first goes down, and
        "neuts" if it goes up.
    family
        "mg1" or "gim1" for any other number of blocks, or another family, or "queue".
    time, rows
        As for the model's constructor.
    variable
        The wide matrix, or the struct, that holds the model.
    parameters
        Arguments of the model, each a number or the name of a variable in the file, as in
        `{"servers": "nsrv"}`. With `{"boundary": "stay"}`, a move below level 0 stays in it. For
        a function, or a case file that names a generator, these are its parameters.
    ignore
        The names of variables that are no part of the model, or "*" for all that are left over.

    Returns
    -------
    Model
        The exact model. Decimals in text keep all their digits.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mm1.m")
    ...     _ = path.write_text("A0 = 2; A1 = -3; A2 = 1;")
    ...     mv.load_model(path, convention="smcsolver").drift
    -1.0
    """
    names = [*ignore] if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    given = {} if parameters is None else parameters
    return read_model(path, Settings(convention, family, time, rows, variable, given, names)).model


def read_model(path: Paths, settings: Settings) -> ModelFile:
    settings = _agreed(settings, {})
    name, listed = file_and_parameters(shown(path))
    if listed:
        path, settings = name, replace(settings, parameters={**listed, **settings.parameters})
    if is_function_name(name):
        if settings.convention or settings.variable or settings.closure or settings.ignore:
            raise ModelError(f"{name} builds its own model, so only its parameters can be set")
        model = model_from_function(name, settings.parameters)
        if settings.family not in (None, queues.FAMILY, model.family):
            raise ModelError(f"{name} gives a {model.family} model, not {settings.family}")
        return ModelFile(model)
    with naming(path):
        document = read_document(path)
        file = Variables(document)
        if _is_case_file(document):
            model = _from_case_file(document, Path(name).stem, settings)
            parts = [n for n in file.names if n.rpartition(".")[2] != model.unknown]
        else:
            model, parts = _from_variables(file, settings, _is_versioned(file) or is_exported(path))
        require_size(model.shape)
    return ModelFile(model, file, parts)


def is_file_name(text: str) -> bool:
    """A case's name wins over a folder of that name, and a missing file is not called a case."""
    name = file_and_parameters(text)[0]
    if os.path.isfile(name) or is_function_name(name):  # noqa: PTH113  (Path raises on a long name)
        return True
    is_path = os.sep in name or Path(name).suffix[1:].isalpha() or os.path.isdir(name)  # noqa: PTH112
    return is_path and name not in case_names()


def file_and_parameters(text: str) -> tuple[str, dict[str, str]]:
    """Of a name such as "queue.m[servers=3]", unless a file is really called that."""
    has_parameters = text.endswith("]") and "=" in text and not os.path.exists(text)  # noqa: PTH110
    return parse_label(text) if has_parameters else (text, {})


def _agreed(settings: Settings, stated: Mapping[str, Any]) -> Settings:
    """With what the file states too. Case and slashes do not count, so "M/G/1" will do."""
    words: dict[str, Any] = {name: stated.get(name) for name in ("time", "rows")} | settings.closure
    for kind, known in (("convention", CONVENTIONS), ("family", _FAMILIES)):
        given, in_file = (
            word and one_of(kind, str(word).lower().replace("/", ""), known)
            for word in (getattr(settings, kind), stated.get(kind))
        )
        if given and in_file and given != in_file:
            raise ModelError(f"it says that its {kind} is {in_file}, not {given}")
        words[kind] = given or in_file
    return replace(settings, **words)


def _is_case_file(document: Mapping[str, Any]) -> bool:
    return "format" in document and (
        isinstance(document.get("model"), dict) or isinstance(document.get("generator"), str)
    )


def _from_case_file(document: Mapping[str, Any], name: str, settings: Settings) -> Model:
    if settings.convention or settings.variable:
        raise ModelError("a case file takes no convention and no variable")
    family, closure = _agreed(settings, {"family": document.get("family")}).family, settings.closure
    if family is None:
        raise ModelError('a case file needs a family, such as family = "qbd"')
    kind = catalogue.family(family)

    def without_answer(table: Mapping[str, Any]) -> dict[str, Any]:
        return {entry: value for entry, value in table.items() if entry != kind.model.unknown}

    case = cases_from({**without_answer(document), "family": family}, name)[0]
    case = case.with_parameters(settings.parameters)
    if case.table is not None:
        return kind.from_table({**without_answer(case.table), **closure})
    if closure:
        raise ModelError(f"its generator closes the rows itself; leave out {next(iter(closure))}")
    return case.model


def _from_variables(file: Variables, settings: Settings, is_statement: bool) -> Found:
    """The parts are named as the whole file names them."""
    variable = settings.variable
    kept = file.without([*settings.ignored(file), *file.labelled_columns()])
    scope = _scope(kept, variable)
    variables = kept if scope is None else kept.within(scope)
    # A struct that the user picks is the whole model. One that we pick may have parts beside it.
    beside = (n for n in kept.names if scope and not variable and not n.startswith(f"{scope}."))
    outside = Variables({name: kept.unread[name] for name in beside}).without(
        settings.sources(file)
    )

    words = {
        name: next(
            filter(None, (where.text(n) for where in (variables, kept) for n in names)), None
        )
        for name, names in _STATED.items()
        if name not in settings.closure
    }
    reading = Reading(
        settings.applied(variables, file), outside, scope, _agreed(settings, words), is_statement
    )
    is_stack = variable is not None and key(variable) not in map(key, file.scopes())
    found = reading.model(file.require(str(variable)) if is_stack else None)
    used = {part.partition(".")[0] for part in found.parts}
    for name in (name for name in settings.parameters if name not in used):
        is_of_queue = name in queues.QueueParts(reading.variables).names.values()
        raise ModelError(
            f"{name} has no effect on this model"
            + (
                f", which is read from its blocks. To read the queue, {advice.add(family='queue')}"
                if is_of_queue
                else "; only a case file or a function has parameters of its own"
            )
        )
    parts = {*found.parts, *settings.sources(reading.variables, file)}
    return found._replace(parts=[n for n in file.names if {n, n.partition(".")[2]} & parts])


def _is_versioned(file: Variables) -> bool:
    """Whether the file states our format. One that states a later format is refused."""
    version = None
    with contextlib.suppress(KeyError, ModelError):
        version = single_number(file["format"], "format")
    if isinstance(version, int) and version != FORMAT:
        raise ModelError(f"it has format {brief(version)}, and this release reads format {FORMAT}")
    return version == FORMAT


def _scope(file: Variables, variable: str | None) -> str | None:
    """The struct or table that holds the model: the one asked for, "model", or the only thing."""
    scopes = file.scopes()
    named = [scope for scope in scopes if key(scope) == key(variable or "model")]
    loose = [name for name in file.matrices() if "." not in name and name not in RESULTS]
    loose = [name for name in loose if not results.is_usual(name)]
    is_all = variable is None and len(scopes) == 1 and not loose
    return next(iter(named or (scopes if is_all else [])), None)


def load_answer(path: Paths, model: Model, variable: str | None = None) -> Any:
    """The matrix called `variable`, or by the name of the model's unknown, or the only one.

    Numbers that the file has as text stay text.
    """
    return answer_among(read_variables(path), path, model, variable, beside_model=False)


def read_variables(path: Paths) -> Variables:
    with naming(path):
        file = Variables(read_document(path))
        _is_versioned(file)
    return file


def answer_among(
    file: Variables, path: Paths, model: Model, variable: str | None, beside_model: bool
) -> Any:
    """The same, in a file that has been read. Beside the model, only a name tells the answer."""
    with naming(path):
        wanted = variable or model.unknown
        found = file.find(wanted)
        names = [found] if found else [n for n in file.names if n.endswith(f".{wanted}")]
        if not (names or variable or beside_model or file.text("family")):
            names = file.matrices()
        if len(names) == 1:
            if isinstance(answer := file[names[0]], str) and not is_number(answer.strip()):
                raise ModelError(f"{names[0]} is {brief(answer)}, not a matrix")
            return without_numbering(answer, names[0], lambda *shape: shape == model.shape)
    lack = f"no {wanted}" if wanted not in {n.rpartition(".")[2] for n in names} else "several fit"
    raise NoAnswer(
        f'{shown(path)}: it holds {file.listing()}, but {lack}; pick one with variable="NAME"'
    )
