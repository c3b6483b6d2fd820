from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import mamverify as mv
from mamverify.atomic import write_atomically
from mamverify.cli import options
from mamverify.cli.declaring import Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.options import refuse
from mamverify.cli.output import introduce, notes, print_json
from mamverify.errors import ModelError, whole_number
from mamverify.models.fluid.base import PsiModel
from mamverify.models.model import Model
from mamverify.models.qbd import QBD
from mamverify.reports import path_tables
from mamverify.reports.text import printable
from mamverify.theory.paths.exact_check import check_rules
from mamverify.theory.paths.fluid import FLUID_RULES, fluid_rule_of, read_fluid_path
from mamverify.theory.paths.missing import digits_for, missing_probabilities
from mamverify.theory.paths.rules import rule_of
from mamverify.theory.paths.words import read_path
from mamverify.theory.simulation.troughs import check_by_simulation
from mamverify.theory.simulation.walk import walk_of

_ALGORITHMS = ("traditional", "u-based", "lowest-trough", "logarithmic-reduction", "newton")
_STEPS, _STEPS_CHARTED, _MOST_STEPS = 2, 12, 100
_LENGTH = 11

_Outcome = tuple[bool, dict[str, Any], Callable[[], None]]
"""Whether the check passed, the fields for --json, and what prints it otherwise."""


def paths(
    model: options.ModelName = "samuelson",
    algorithms: Annotated[list[str] | None, Option("Only this algorithm.", "--algorithm")] = None,
    steps: Annotated[int | None, Option(f"The iterate to show; {_STEPS} if left out.")] = None,
    words: Annotated[list[str] | None, Option("A path to draw, such as UUDLDD.", "--path")] = None,
    out: Annotated[Path | None, Option("Save the picture: .png, .svg or .pdf.")] = None,
    check: Annotated[bool, Option("Check the rules instead: a fluid's by simulation.")] = False,
    length: Annotated[
        int | None, Option(f"With --check: the longest path; {_LENGTH} if left out.")
    ] = None,
    simulate: Annotated[bool, Option("Check G or Psi against a simulation instead.")] = False,
    samples: Annotated[int | None, Option("With --simulate: paths a phase.")] = None,
    seed: Annotated[int | None, Option("With --simulate: 0 if left out.")] = None,
    confidence: Annotated[float | None, Option("With --simulate: 0.99 if left out.")] = None,
    moves: Annotated[
        int | None, Option("With --simulate: moves allowed a path, on average.")
    ] = None,
    reading: Reading = AS_SAVED,
    force: options.Force = False,
    as_json: options.Json = False,
) -> bool:
    sampling = {"samples": samples, "seed": seed, "confidence": confidence, "moves": moves}
    if check or simulate:
        mode = "--simulate" if simulate else "--check"
        refuse({"steps": steps, "path": words, "out": out}, f"does not go with {mode}")
    if simulate:
        refuse({"check": check or None, "algorithm": algorithms}, "does not go with --simulate")
    elif not check:
        refuse(sampling, "needs --simulate")
    if not check:
        refuse({"length": length}, "needs --check")

    keep(out, force=force, inputs=[model])
    name, chain = reading.model(model)
    given = options.given(**sampling)
    if simulate:
        passed, document, show = _simulate(chain, given)
    elif check and _is_fluid(chain):
        refuse({"length": length}, "does not go with a fluid model, whose check is a simulation")
        passed, document, show = _check_fluid(chain, algorithms, given)
    elif check:
        refuse(sampling, "needs --simulate")
        passed, document, show = _check(chain, algorithms, _LENGTH if length is None else length)
    else:
        steps = whole_number("--steps", _STEPS if steps is None else steps, 1, _MOST_STEPS)
        passed, document, show = _draw(name, chain, algorithms, words, steps, out)
    if as_json:
        print_json({"model": name, **document, "notes": notes})
    else:
        introduce(name, chain)
        print()
        show()
    return passed


def _as_qbd(model: Model) -> QBD:
    if not isinstance(model.chain, QBD):
        raise ModelError(
            f"paths are drawn and checked for QBDs and fluid models, and this is a "
            f"{model.family} model; --simulate also takes M/G/1-type chains"
        )
    return model.chain


def _is_fluid(model: Model) -> bool:
    """Refuses a Riccati equation whose solution holds no probabilities."""
    return isinstance(model, PsiModel) and walk_of(model) is not None


def _rules(model: Model, algorithms: list[str] | None) -> list[Any]:
    read, usual = (fluid_rule_of, FLUID_RULES) if _is_fluid(model) else (rule_of, _ALGORITHMS)
    return list(dict.fromkeys(map(read, algorithms or usual)))


def _draw(
    name: str,
    model: Model,
    algorithms: list[str] | None,
    words: list[str] | None,
    steps: int,
    out: Path | None,
) -> _Outcome:
    if out is not None:
        from mamverify.reports import figures, path_pictures

        figures.check_plot(out)
    if _is_fluid(model):
        gallery = [read_fluid_path(word) for word in words or path_tables.FLUID_GALLERY]
    else:
        model = _as_qbd(model)
        gallery = [read_path(word) for word in words or path_tables.GALLERY]
    rules = _rules(model, algorithms)
    names = [rule.algorithm for rule in rules]
    missing = missing_probabilities(model, names, max(steps, _STEPS_CHARTED))
    if out is not None:
        shown = printable(name), rules, gallery, steps, missing, model.unknown
        write_atomically(
            out, figures.drawn(out, lambda: path_pictures.counted_paths_figure(*shown))
        )
    listed = [
        {
            "algorithm": rule.algorithm,
            "rule": rule.name,
            "first_iterate": {path: rule.first_iterate(path) for path in gallery},
            "missing": missing[rule.algorithm],
        }
        for rule in rules
    ]

    def show() -> None:
        path_tables.show_counted(rules, gallery, steps)
        path_tables.show_missing(missing, steps, in_float64=digits_for(model) is None)
        print("\n--out FILE.png saves a picture." if out is None else f"\nSaved {printable(out)}.")

    return True, {"steps": steps, "algorithms": listed}, show


def _check(model: Model, algorithms: list[str] | None, length: int) -> _Outcome:
    checks = check_rules(_as_qbd(model), rules := _rules(model, algorithms), length)
    listed = [asdict(check) | {"holds": check.holds} for check in checks]
    show = partial(path_tables.show_checks, checks, rules, length)
    return all(check.holds for check in checks), {"length": length, "algorithms": listed}, show


def _check_fluid(model: Model, algorithms: list[str] | None, sampling: dict[str, Any]) -> _Outcome:
    checks = check_by_simulation(model, _rules(model, algorithms), **sampling)
    show = partial(path_tables.show_sampled_checks, checks)
    return all(check.holds for check in checks), {"algorithms": list(map(asdict, checks))}, show


def _simulate(model: Model, sampling: dict[str, Any]) -> _Outcome:
    simulation, answer = mv.simulate(model, **sampling), mv.solve(model).matrix
    agrees = simulation.agrees_with(answer)
    document = {"agrees": agrees, "is_informative": simulation.is_informative, "solved": answer}
    show = partial(path_tables.show_simulation, simulation, model.unknown, answer)
    return agrees, document | asdict(simulation), show
