from pathlib import Path
from typing import Annotated, Any

import mamverify as mv
from mamverify.atomic import write_atomically
from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import notes, present, working
from mamverify.cli.wording import in_flags
from mamverify.errors import ModelError
from mamverify.experiments.audits.program import Program
from mamverify.grading.workspace import answer_in
from mamverify.models.restating import in_time


def explain(
    arguments: Annotated[
        list[str],
        Argument(
            "file.py:function[option=value], an algorithm of the catalogue, or an answer's "
            "file; and then a case of the library, or a file.",
            metavar="SOLVER MODEL",
        ),
    ],
    command: options.SolverCommand = None,
    quantity: options.AnswerQuantity = None,
    entrywise: Annotated[bool, Option("Count the digits of the worst entry.")] = False,
    min_digits: Annotated[
        float | None, Option("So many digits need no explanation.", show_default="13")
    ] = None,
    max_iterations: options.SolverIterations = None,
    time: Annotated[str | None, Option("Restate the model in discrete or continuous time.")] = None,
    file_format: options.SolverFormat = None,
    variable: options.AnswerVariable = None,
    reading: Reading = AS_SAVED,
    out: Annotated[Path | None, Option("Write the report, as an .html page.")] = None,
    force: options.Force = False,
    as_json: options.Json = False,
    time_limit: options.TimeLimit = None,
) -> bool:
    solver: Any = Program(command, file_format or "mat", variable) if command else arguments[0]
    models = arguments if command else arguments[1:]
    if not models:
        raise ModelError("give a solver and a model, as in: mamverify explain mine.py:solve bolch")
    if file_format is not None and not command:
        raise ModelError("--format is that of the files for --command; leave it out")
    if variable is not None and not (command or Path(solver).is_file()):
        raise ModelError("--var picks the answer in a file, and a function returns its own")
    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"the report is one page, so its name must end in .html, not {out}")
    keep(out, force=force, inputs=arguments)
    settings = options.given(min_digits=min_digits, max_iterations=max_iterations)
    with working("explain", time_limit, as_json), in_flags():
        name, model = reading.model(models)
        model = in_time(model, time)
        if variable is not None and not command:
            solver = answer_in(Path(solver), model, quantity, variable)
        found = mv.explain(
            solver, model, quantity=quantity, entrywise=entrywise, time_limit=time_limit, **settings
        )
    description = f"{name}. {model.describe()}"
    if out is not None:
        from mamverify.reports.page import explanation_page

        write_atomically(out, explanation_page(found, description))
    lines = {key: [line._asdict() for line in getattr(found, key)] for key in ("lines", "blamed")}
    document = {"model": name, **vars(found), **lines, "stop": found.stop and found.stop._asdict()}
    present(as_json, {**document, "notes": notes}, [description, "", *str(found).split("\n")])
    return bool(found.passed)
