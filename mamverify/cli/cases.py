from typing import Annotated, Any

from mamverify.cli import options
from mamverify.cli.declaring import Argument
from mamverify.cli.output import print_json
from mamverify.errors import ModelError
from mamverify.library import case_names, load_case
from mamverify.library.case import Case
from mamverify.reports import terminal


def cases(
    name: Annotated[str | None, Argument("Describe this one case.")] = None,
    family: options.Family = None,
    tags: options.Tags = None,
    parameters: options.Parameters = None,
    as_json: options.Json = False,
) -> None:
    if name is not None:
        if family or tags:
            raise ModelError("--family and --tag filter the list; leave them out with a name")
        _describe(load_case(name, **options.assignments("--set", parameters)), as_json)
        return
    if parameters:
        raise ModelError("--set changes one case; give its name")
    listed = [load_case(case) for case in case_names(family, tags or ())]
    if as_json:
        print_json([_summary(case) for case in listed])
        return
    rows = [(case.name, case.family, " ".join(case.tags)) for case in listed]
    terminal.console().print(terminal.table(("case", "family", "tags"), rows))
    terminal.say(f"\n{len(rows)} cases. `mamverify cases NAME` describes one.")


def _summary(case: Case) -> dict[str, Any]:
    fields = ("name", "family", "title", "source", "notes", "tags", "parameters")
    return {field: getattr(case, field) for field in fields}


def _describe(case: Case, as_json: bool) -> None:
    model = case.model
    if as_json:
        facts = {"shape": model.shape, "drift": model.drift, "recurrence": model.recurrence}
        print_json(_summary(case) | facts | {"figures": case.figures})
        return
    lines = {
        case.name: case.title,
        "Source": case.source,
        "Notes": case.notes,
        "Tags": ", ".join(case.tags),
        "Parameters": ", ".join(f"{key}={value}" for key, value in case.parameters.items()),
        "Answer": "{} is {} x {}.".format(model.unknown, *model.shape),
    }
    for heading, text in lines.items():
        if text:
            terminal.say(f"{heading}: {text}")
    terminal.say(model.describe())
