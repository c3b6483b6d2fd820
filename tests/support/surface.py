"""The public interface as plain data, so that a release's can be kept and compared with today's."""

import inspect

import mamverify as mv
from mamverify.cli import COMMANDS, app

# One small case of each family.
CASES = (
    "butools",
    "mg1-butools",
    "gim1-butools",
    "fluid-butools",
    "level-infinite-servers",
    "tree-birth-death",
    "kernel-separable",
    "giph1-dm1",
)


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def commands():
    """For each command, whether each flag, and each argument by its place, is required."""
    found = {}
    for name in COMMANDS:
        command = app.get_command(None, name)
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        flags = [p for p in command.params if p.param_type_name == "option"]
        found[name] = {f"argument {n}": p.required for n, p in enumerate(arguments, 1)}
        found[name] |= {flag: p.required for p in flags for flag in (*p.opts, *p.secondary_opts)}
    return found


def results():
    """One of each object that a public call returns, by the call that makes it."""
    found = {}
    for name in CASES:
        model = mv.load_case(name).model
        found[f"{name}.model"], found[f"solve({name})"] = model, mv.solve(model)
        if model.family != "tree":
            found[f"stationary({name})"] = mv.stationary(model)
    case, fluid = mv.load_case(CASES[0]), found[f"{CASES[3]}.model"]
    verdict = mv.verify(case.model, [[1, 0], [0, 1]])
    return found | {
        "load_case": case,
        "reference": mv.reference(case.model, 20),
        "verify": verdict,
        "finding": verdict.findings[0],
        "return_time": mv.return_time(fluid),
        "simulate": mv.simulate(case.model, 10),
    }
