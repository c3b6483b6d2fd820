from pathlib import Path
from typing import Annotated

from mamverify.atomic import write_together
from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import notes, present
from mamverify.cli.ranges import ranges_set, split_list
from mamverify.cli.wording import as_flags, in_flags
from mamverify.errors import ModelError, brief
from mamverify.experiments.tables.checking import Check, check_table
from mamverify.experiments.tables.making import Rounding, ValueTable, tabulated
from mamverify.experiments.tables.prover import Prover
from mamverify.experiments.tables.subjects import subject_of
from mamverify.reports import table_text, value_tables

_DIGITS = 6


def table(
    model: Annotated[
        list[str], Argument("model.py:function, a case, a file, or `queue`.", metavar="MODEL")
    ],
    parameters: Annotated[
        list[str] | None,
        Option("A parameter: 2, 1,2,5 or 0.1..0.9:0.1.", "--set", metavar="NAME=VALUES"),
    ] = None,
    quantities: Annotated[
        list[str] | None,
        Option("A column: mean, 'tail(10)', ...", "--quantity", show_default="mean"),
    ] = None,
    digits: Annotated[
        int | None, Option("Significant digits to print.", show_default=str(_DIGITS))
    ] = None,
    decimals: Annotated[int | None, Option("Decimal places to print instead.")] = None,
    least: Annotated[str | None, Option("Name the row where this is least.")] = None,
    greatest: Annotated[str | None, Option("The same, where it is greatest.")] = None,
    out: Annotated[Path | None, Option("Save it: .csv, .xlsx, .md or .tex.")] = None,
    plot: Annotated[Path | None, Option("Draw its curves: .png, .pdf or .svg.")] = None,
    check: Annotated[
        Path | None, Option("Judge this table instead: CSV, Excel, LaTeX or Markdown.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("With --check: what a heading is.", "--column", metavar="HEADING=NAME"),
    ] = None,
    across: Annotated[
        str | None, Option("With --check: the parameter whose values head the columns.")
    ] = None,
    down: Annotated[str | None, Option("With --check: the parameter in the first column.")] = None,
    ignore: Annotated[
        list[str] | None, Option("Columns of the checked table, or variables of the model's file.")
    ] = None,
    jobs: Annotated[int, Option("Processes to use, or -1 for one per core.")] = 1,
    time_limit: Annotated[float | None, Option("Seconds for each model.")] = None,
    reading: Reading = AS_SAVED,
    force: options.Force = False,
    as_json: options.Json = False,
) -> bool:
    grid = ranges_set(parameters or ())
    if check is None:
        options.refuse({"column": columns, "across": across, "down": down}, "needs --check")
        if digits is not None:
            options.refuse({"decimals": decimals}, "does not go with --digits")
    else:
        making = {"digits": digits, "decimals": decimals, "least": least, "greatest": greatest}
        options.refuse(making | {"out": out, "plot": plot}, "does not go with --check")
    keep(out, plot, force=force, inputs=model)

    with in_flags():
        source = model[0] if len(model) == 1 else model
        subject = subject_of(source, ignore or (), **options.given(**vars(reading)))
        prover = Prover(subject, jobs, time_limit)
        if check is None:
            places = _DIGITS if digits is None else digits
            rounding = Rounding(places, False) if decimals is None else Rounding(decimals, True)
            best = {"least": least, "greatest": greatest}
            wanted = quantities or [name for name in best.values() if name] or ["mean"]
            made = _make(prover, wanted, grid, rounding, best, out, plot)
            passed = all(found.row is not None for found in made.best)
            document, lines = table_text.about_table(made, as_flags)
        else:
            checked = _check(prover, check, grid, quantities, columns, ignore, (across, down))
            passed = checked.passed
            document, lines = table_text.about_check(checked, as_flags)
    present(as_json, {"model": subject.name, **document, "notes": notes}, lines)
    return passed


def _make(
    prover: Prover,
    quantities: list[str],
    grid: dict[str, list[str]],
    rounding: Rounding,
    best: dict[str, str | None],
    out: Path | None,
    plot: Path | None,
) -> ValueTable:
    if out is not None:
        value_tables.check_file(out)
    if plot is not None:
        from mamverify.reports import figures, value_curves

        figures.check_plot(plot)
        varied = value_curves.varied(grid)
    made = tabulated(prover, quantities, grid, rounding, best)
    files = {} if out is None else {out: value_tables.content_for(out, made)}
    if plot is not None:
        files[plot] = figures.drawn(plot, lambda: value_curves.figure(made, varied))
    write_together(files)
    return made


def _check(
    prover: Prover,
    path: Path,
    grid: dict[str, list[str]],
    quantities: list[str] | None,
    columns: list[str] | None,
    ignore: list[str] | None,
    axes: tuple[str | None, str | None],
) -> Check:
    for name, values in (*grid.items(), ("--quantity", quantities or [])):
        if len(values) > 1:
            raise ModelError(f"with --check, {name} takes one value; the table gives any others")
    mapped = {}
    for pair in columns or ():
        heading, _, name = pair.rpartition("=")  # a heading may be P(N = 0)
        if not heading or not name:
            raise ModelError(f"--column takes HEADING=NAME, not {brief(pair)}")
        mapped[heading] = name.strip()
    ignored = [part for names in ignore or () for part in (names, *split_list(names))]
    fixed = {name: values[0] for name, values in grid.items()}
    return check_table(
        prover, path, fixed, mapped, ignored, next(iter(quantities or ()), None), *axes
    )
