"""From the options of `run`, `audit` and `init` to their models, and to a sweep's plan."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

import mamverify as mv
from mamverify.cli import options as flags
from mamverify.cli.declaring import Option
from mamverify.cli.ranges import ranges_set, split_list, values_in
from mamverify.cli.wording import in_flags
from mamverify.errors import ModelError, brief
from mamverify.experiments.sources import File, Source, having, sources_for
from mamverify.experiments.sweeps.planning import DEFAULT_DIGITS, Plan, plan_for
from mamverify.formats.loading import is_file_name

_PASSED_ON = ("variants", "engine", "tol", "residual", "max_iterations", "time_limit")
_OF_READING = ("convention", "family", "time", "rows", "ignore")
# Whoever names a case or a time limit is ready to wait.
_ENDING_A_SURVEY = ("cases", "more_cases", "time_limit")


def plan_from(options: Mapping[str, Any], is_for_afar: bool = False) -> Plan:
    ranges = {
        name: [value for text in options[name] for value in values_in(f"--{name}", text)]
        for name in ("drift", "m", "rank")
        if name in options
    }
    for name, values in ranges_set(options.get("parameters", ())).items():
        ranges.setdefault(name, []).extend(values)
    labels = [label for text in options.get("algorithms", ()) for label in split_list(text)]
    digits = [value for text in options.get("digits", ()) for value in values_in("--digits", text)]
    with in_flags():
        plan = plan_for(
            _cases(options, ranges),
            labels or None,
            [_precision(text) for text in digits] or DEFAULT_DIGITS,
            parameters=ranges,
            is_for_afar=is_for_afar,
            **{name: options[name] for name in _PASSED_ON if name in options},
        )
    return dataclasses.replace(plan, is_survey=options.keys().isdisjoint(_ENDING_A_SURVEY))


@dataclasses.dataclass(frozen=True)
class Auditing:
    """The options of `audit` and `init`: which solver meets which cases, and what it must reach."""

    command: flags.SolverCommand = None
    cases: Annotated[list[str] | None, Option("This case, or this model's file.", "--case")] = None
    parameters: flags.Parameters = None
    ignore: flags.Ignore = None
    family: flags.Family = None
    tags: flags.Tags = None
    quantity: flags.AnswerQuantity = None
    time: Annotated[str | None, Option("Restate each case in discrete or continuous time.")] = None
    min_digits: flags.MinDigits = None
    min_entrywise_digits: flags.MinEntrywiseDigits = None
    time_limit: Annotated[
        float | None, Option("Wall-clock seconds for each case.", show_default="60")
    ] = None
    max_iterations: flags.SolverIterations = None
    file_format: flags.SolverFormat = None
    variable: flags.AnswerVariable = None

    @property
    def settings(self) -> dict[str, Any]:
        """Those that were given, of the ones that an audit takes under the same names."""
        names = ["quantity", "time", "time_limit", "max_iterations"]
        names += ["min_digits", "min_entrywise_digits"]
        return flags.given(**{name: getattr(self, name) for name in names})

    def sources(self) -> list[Source] | None:
        """The cases of --case, with --set and --ignore."""
        if not self.cases and (self.parameters or self.ignore):
            raise ModelError("--set and --ignore apply to the models named by --case; name one")
        cases = [_named_case(name, {"ignore": self.ignore}) for name in self.cases or ()]
        return sources_for(cases, ranges_set(self.parameters or ())) if cases else None


def _precision(text: str) -> int | None:
    if text.lower() == "float64":
        return None
    if not text.isdecimal() or len(text) > 18:
        raise ModelError(f"--digits takes float64 or a number of digits, not {brief(text)}")
    return int(text)


def _cases(options: Mapping[str, Any], ranges: Mapping[str, Any]) -> dict[str, Any] | None:
    """Those that are named, and those that --tag or --all picks. None is the default set."""
    family, tags = options.get("family"), options.get("tags", [])
    named = [*options.get("cases", ()), *options.get("more_cases", ())]
    cases = {name: _named_case(name, options) for name in named}
    if tags or "everything" in options or (family and not named):
        picked = mv.case_names(family, tags)
        if not picked:
            of_family = f" of the family {family}" if family else ""
            raise ModelError(f"no case{of_family} has the tags {' and '.join(tags)}")
        cases |= {name: name for name in having(picked, ranges)}
    return cases or None


def _named_case(name: str, options: Mapping[str, Any]) -> Any:
    if not is_file_name(name):
        return name
    return File(name, {key: options[key] for key in _OF_READING if options.get(key)})
