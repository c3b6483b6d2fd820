import dataclasses
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

from mamverify import formats
from mamverify.cli import options
from mamverify.cli.declaring import Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import introduce, note_rounding, notes, print_json, working
from mamverify.errors import AccuracyWarning, ConvergenceWarning, ModelError
from mamverify.reports import terminal, values
from mamverify.reports.text import printable


def stationary(
    model: options.ModelNames,
    quantities: Annotated[
        list[str] | None,
        Option("Print this instead: mean, 'tail(10)', ... Repeatable.", "--quantity"),
    ] = None,
    digits: Annotated[
        int | None, Option("Prove this many digits, instead of using float64.")
    ] = None,
    algorithm: Annotated[
        str,
        Option("What finds the matrix: auto, one of `mamverify algorithms`, or file.py:function."),
    ] = "auto",
    bounds: Annotated[bool, Option("With --digits: print and save the bounds too.")] = False,
    out: Annotated[
        Path | None, Option("Save the values: .txt, .csv, .json, .npy, .npz or .mat.")
    ] = None,
    plot: Annotated[
        Path | None, Option("Draw the distribution and its tail: .png, .pdf or .svg.")
    ] = None,
    reading: Reading = AS_SAVED,
    force: options.Force = False,
    as_json: options.Json = False,
    time_limit: options.TimeLimit = None,
) -> bool:
    if bounds and digits is None:
        raise ModelError("--bounds needs --digits, to say how close they must be")
    if out is not None:
        formats.check_output(out, several=bounds or len(quantities or ()) != 1)
    keep(out, plot, force=force, inputs=model)
    if plot is not None:
        from mamverify.reports import distribution_plot, figures

        figures.check_plot(plot)
    with working("stationary", time_limit, as_json):
        name, chain = reading.model(model)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            found = values.values_of(chain, quantities, digits, algorithm)
            if plot is not None:
                distribution_plot.save_plot(plot, name, chain, algorithm)
    said = list(dict.fromkeys(_in_flags(str(warning.message)) for warning in caught))
    if out is not None:
        _save(out, found, bounds)
        note_rounding(out, digits)

    is_certified = all(value.certified for value in found)
    if as_json:
        document = {"model": name, "family": chain.family, "drift": chain.drift}
        document |= {"algorithm": algorithm, "digits": digits, "certified": is_certified}
        document |= {"model_summary": chain.summary()}
        document |= {"closure": chain.closure and dataclasses.asdict(chain.closure)}
        document |= {str(value.quantity): value.for_json() for value in found}
        proofs = {str(value.quantity): value.proof_for_json() for value in found if digits}
        print_json({**document, "bounds": proofs or None, "warnings": said, "notes": notes})
    else:
        introduce(name, chain)
        terminal.say(f"Model: {printable(chain.summary())}.")
        if chain.closure:
            terminal.say(str(chain.closure))
        values.print_values(found, algorithm, bounds)
    for sentence in said:
        print(f"warning: {printable(sentence)}", file=sys.stderr)
    did_not_converge = any(warning.category is ConvergenceWarning for warning in caught)
    return not did_not_converge and (digits is None or is_certified)


def _in_flags(sentence: str) -> str:
    return sentence.replace("digits=", "--digits ").replace(" with no tolerance", "")


def _save(out: Path, found: list[values.Value], with_bounds: bool) -> None:
    saved: dict[str, Any] = {}
    rounding: dict[str, str] = {}
    for value in found:
        name = value.quantity.variable_name
        while name in saved:  # tail(1.5) and tail(1/5) are spelled alike
            name += "_"
        saved[name] = value.matrix
        if with_bounds and value.proof and value.proof.certified:
            saved |= {f"{name}_lower": value.proof.lower, f"{name}_upper": value.proof.upper}
            rounding |= {f"{name}_lower": "down", f"{name}_upper": "up"}
    formats.write_matrices(out, saved, found[0].digits_saved, rounding=rounding)
