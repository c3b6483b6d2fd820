import contextlib
import sys
import warnings
from typing import Annotated, Any

import mamverify as mv
from mamverify import formats
from mamverify.algorithms import catalogue
from mamverify.cli import options
from mamverify.cli.declaring import Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import note_rounding, notes, print_json, working
from mamverify.errors import ConvergenceWarning, ModelError, one_of
from mamverify.reports import terminal
from mamverify.reports.text import decimal_rows, printable
from mamverify.solving.functions import is_function, option_value
from mamverify.solving.solution import Solution
from mamverify.solving.starts import NAMED_STARTS

_FLOAT_DIGITS_SHOWN = 6
_OWN_FLAGS = {"model", "algorithm", "digits", "engine", "threads", "trace", "z", "s"}
_OWN_FLAGS |= {"tol", "residual", "max_iterations", "time_limit"}


def solve(
    model: options.ModelNames,
    algorithm: Annotated[
        str, Option("auto, fastest, a name from `algorithms`, or file.py:function.")
    ] = "auto",
    option: Annotated[
        list[str] | None,
        Option("An option of the algorithm, as in shift=one.", metavar="NAME=VALUE"),
    ] = None,
    digits: Annotated[int | None, Option("Solve in multiprecision.")] = None,
    engine: Annotated[str | None, Option("With --digits: flint or mpmath.")] = None,
    tol: Annotated[float | None, Option("Stop when a step is this small.")] = None,
    residual: Annotated[float | None, Option("Stop at a residual this small.")] = None,
    max_iterations: Annotated[int | None, Option("Stop after this many.")] = None,
    time_limit: Annotated[float | None, Option("Stop after these CPU seconds.")] = None,
    start: Annotated[
        str | None, Option("X_0: a matrix file, or zero, identity or stochastic.", metavar="FILE")
    ] = None,
    z: Annotated[str | None, Option("G(z), in discrete time.")] = None,
    s: Annotated[str | None, Option("G(s) or Psi(s), in continuous time.")] = None,
    matrix: Annotated[str | None, Option("Give R, U or K instead.")] = None,
    trace: Annotated[bool, Option("Measure every iterate.")] = False,
    out: options.MatrixFile = None,
    reading: Reading = AS_SAVED,
    force: options.Force = False,
    as_json: options.Json = False,
) -> bool:
    if out is not None:
        formats.check_output(out)
    keep(out, force=force, inputs=[*model, *filter(None, [start])])
    with working("solve", None, as_json):
        name, chain = reading.model(model)
        known = [chain.unknown, *catalogue.family(chain.family).derived]
        wanted = one_of("matrix", matrix or chain.unknown, known)
        chosen = options.assignments("--option", option)
        if misplaced := [key for key in chosen if key in _OWN_FLAGS]:
            raise ModelError(f"{misplaced[0]} is not an option of an algorithm; see solve --help")
        # What a function prints must not mix with the answer, which may be JSON.
        with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stderr):
            warnings.simplefilter("ignore", ConvergenceWarning)
            settings: dict[str, Any] = {"time_limit": time_limit, "engine": engine, "z": z, "s": s}
            read = option_value if is_function(algorithm) else str
            settings |= {"residual": residual} | {key: read(text) for key, text in chosen.items()}
            if start is not None:
                is_named = start in NAMED_STARTS
                settings["start"] = start if is_named else formats.load_answer(start, chain)
            solution = mv.solve(chain, algorithm, digits, tol, max_iterations, trace, **settings)
    if out is not None:
        formats.write_matrix(out, wanted, getattr(solution, wanted), digits)
        note_rounding(out, digits)
    if as_json:
        print_json({**_document(name, solution, wanted), "notes": notes})
    else:
        _show(name, solution, wanted, is_transform=z is not None or s is not None)
    return solution.converged


def _document(name: str, solution: Solution, wanted: str) -> dict[str, Any]:
    """Multiprecision entries are strings, since a JSON number would lose their digits."""
    value = getattr(solution, wanted)
    fields = ("algorithm", "linear_solver", "digits", "engine", "status", "detail")
    measures = ("converged", "iterations", "residual", "cpu_time")
    return {
        "model": name,
        "family": solution.model.family,
        "drift": solution.model.drift,
        "recurrence": solution.model.recurrence,
        **{field: getattr(solution, field) for field in (*fields, *measures)},
        "options": {
            key: setting if isinstance(setting, str | int | float) else "given"
            for key, setting in solution.options.items()
        },
        "monotone_in_theory": solution.monotone_in_theory,
        "name": wanted,
        "matrix": value if solution.digits is None else decimal_rows(value, solution.digits),
        "trace": None if solution.trace is None else solution.trace.to_dict("records"),
    }


def _show(name: str, solution: Solution, wanted: str, is_transform: bool) -> None:
    precision = "float64" if solution.digits is None else f"{solution.digits} digits"
    cause = f" ({solution.detail})" if solution.detail else ""
    terminal.say(printable(name) + ("" if is_transform else f". {solution.model.describe()}"))
    steps = f"{solution.iterations} iterations and " if solution.iterations else ""
    terminal.say(
        f"{printable(solution.label)} in {precision}: {solution.status}{printable(cause)} after "
        f"{steps}{solution.cpu_time:.2g} s, with residual {solution.residual:.1e}.\n"
    )
    if solution.trace is not None:
        terminal.console().print(_trace_table(solution.trace), "")
    terminal.print_matrix(wanted, getattr(solution, wanted), solution.digits or _FLOAT_DIGITS_SHOWN)


def _trace_table(trace: Any) -> Any:
    styles = {
        "iteration": ".0f",
        "change": ".1e",
        "residual": ".1e",
        "digits": ".1f",
        "entrywise_digits": ".1f",
        "decrease": ".0e",
        "overshoot": ".0e",
        "rate": ".3g",
        "predicted_rate": ".3g",
        "order": ".2f",
    }
    rows = (
        [format(row[column], style).replace("nan", "") for column, style in styles.items()]
        for row in trace.to_dict("records")
    )
    headings = [column.removesuffix("_rate") for column in styles]
    return terminal.table(headings, rows, numeric=headings)
