from dataclasses import replace
from pathlib import Path
from typing import Annotated

from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import present
from mamverify.errors import ModelError
from mamverify.experiments.audits.choosing import chosen_sources
from mamverify.formats.exporting import (
    export_cases,
    export_model,
    model_suffix,
    write_matlab_function,
)
from mamverify.formats.loading import file_and_parameters
from mamverify.formats.python_models import is_function_name
from mamverify.library import load_case


def export(
    model: Annotated[
        list[str] | None,
        Argument("One model, such as a queue's file, and no cases.", metavar="[MODEL]"),
    ] = None,
    out: Annotated[Path | None, Option("The folder to write to.")] = None,
    cases: Annotated[list[str] | None, Option("This case of the library.", "--case")] = None,
    tags: options.Tags = None,
    file_format: Annotated[str, Option("mat, npz, json, txt or csv.", "--format")] = "mat",
    matlab: Annotated[
        Path | None, Option("Write mamverify.m here, for MATLAB and Octave.", metavar="DIR")
    ] = None,
    time: Annotated[
        str | None, Option("discrete or continuous: restates cases, and says which a MODEL is in.")
    ] = None,
    reading: Reading = AS_SAVED,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    family = reading.family
    if out is None and (matlab is None or model or cases or family or tags or time):
        raise ModelError("give --out, the folder for the models, or only --matlab")
    if model and (cases or tags):
        raise ModelError("give a MODEL, or cases by --case and --tag, but not both")
    if not model and reading != Reading(family=family):
        raise ModelError("--set, --convention, --rows, --var and --ignore need a MODEL")
    written: dict[str, Path] = {}
    sentences = []
    if matlab is not None:
        written["matlab"] = write_matlab_function(matlab, force)
        sentences.append(f"Wrote {written['matlab']}. Add its folder to MATLAB's or Octave's path.")
    if out is not None and model:
        source = file_and_parameters(model[0])[0]
        stem = source.rpartition(":")[2] if is_function_name(source) else Path(model[0]).stem
        path = out / f"{stem}-blocks{model_suffix(file_format)}"
        keep(path, force=force, inputs=model)
        name, chain = replace(reading, time=time).model(model)
        written[name] = path
        export_model(path, chain)
        sentences.append(f"Wrote the blocks to {path}.")
    elif out is not None:
        named = [load_case(name) for name in cases] if cases else None
        names = [source.name for source in chosen_sources(named, family, tags or (), time=time)]
        paths = export_cases(names, out, file_format, time, force)
        written |= zip(names, paths, strict=True)
        (answers := out / "answers").mkdir(exist_ok=True)
        sentences += [
            f"Wrote {len(paths)} {'case' if len(paths) == 1 else 'cases'} to {out}.",
            f"Save each answer in {answers} under its case's name, then: mamverify audit {answers}",
        ]
    present(as_json, {name: str(path) for name, path in written.items()}, sentences)
