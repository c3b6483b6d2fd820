from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mamverify.cli import options
from mamverify.cli.answers import Answers, Outcome
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import introduce, notes, print_json, working
from mamverify.cli.wording import in_flags
from mamverify.errors import ModelError
from mamverify.formats.text.titles import name_of_source
from mamverify.reports import terminal

if TYPE_CHECKING:
    from mamverify.theory.identities import IdentityCheck

_BLOCK = r"(?i:down|local|up|boundary.*|top|[ABCDFLS]_?[m-]?[0-9]+|[TF][pm]{2})|[BLF]"


def verify(
    model: options.ModelName,
    rest: Annotated[
        list[str] | None,
        Argument(
            "The answer's file, or a number or a quoted row, unless the model's file holds "
            "it. Any further files of the model come before it.",
            metavar="[ANSWER]",
        ),
    ] = None,
    quantity: options.AnswerQuantity = None,
    min_digits: options.MinDigits = None,
    min_entrywise_digits: options.MinEntrywiseDigits = None,
    as_printed: Annotated[bool, Option("Pass an entry if the truth rounds to it.")] = False,
    variable: options.AnswerVariable = None,
    everything: Annotated[
        bool, Option("Check every variable that is named like a result.", "--all")
    ] = False,
    identities: Annotated[bool, Option("Check the theory's identities on the model.")] = False,
    model_variable: Annotated[
        str | None, Option("The wide matrix or struct of the model.", "--model-var")
    ] = None,
    reading: Reading = AS_SAVED,
    as_json: options.Json = False,
    time_limit: options.TimeLimit = None,
) -> bool:
    if everything and (quantity, variable) != (None, None):
        raise ModelError("--all goes by the variables' names; leave out --var and --quantity")
    models, answer = _model_and_answer([model, *(rest or ())])
    with working("verify", time_limit, as_json):
        is_beside = answer in (None, *models)
        name, file = dataclasses.replace(reading, variable=model_variable).file(
            models, "--model-var", variable if is_beside else None, everything and is_beside
        )
        chain, ignore = file.model, reading.ignore or ()
        limits = options.given(min_digits=min_digits, min_entrywise_digits=min_entrywise_digits)
        limits |= {"as_printed": True} if as_printed else {}
        outcome = Outcome({}, [], True)
        if everything or limits or not identities or (answer, variable, quantity) != (None,) * 3:
            with in_flags():
                answers = Answers(file, models, answer, limits, ignore, as_json)
                outcome = answers.every_one() if everything else answers.one(variable, quantity)
        checks = []
        if identities:
            from mamverify.theory.identities import check_identities

            checks = check_identities(chain)
    # Identities that were all passed over show nothing.
    results = {check.holds for check in checks} - {None}
    passed = outcome.passed and (not identities or results == {True})

    if as_json:
        facts = {"family": chain.family, "drift": chain.drift, "recurrence": chain.recurrence}
        listed = {"identities": list(map(dataclasses.asdict, checks))} if identities else {}
        document = {"model": name, **facts, **outcome.fields, **listed}
        print_json({**document, "passed": passed, "notes": notes})
    else:
        introduce(name, chain)
        for paragraph in outcome.paragraphs:
            terminal.say(f"\n{paragraph}")
        if identities:
            terminal.console().print("", _identity_table(checks), f"\n{_identity_summary(checks)}")
    return passed


def _model_and_answer(arguments: list[str]) -> tuple[list[str], str | None]:
    """The last of several arguments is the answer, unless it is a file named after a block."""
    *model, last = arguments
    is_block = len(model) > 1 and re.fullmatch(_BLOCK, name_of_source(Path(last).stem))
    return (arguments, None) if not model or is_block else (model, last)


def _identity_table(checks: list[IdentityCheck]) -> Any:
    rows = (
        (
            check.name,
            {True: "holds", False: "FAILS", None: "not checked"}[check.holds],
            "" if check.discrepancy is None else f"{check.discrepancy:.0e}",
            check.statement + (f" ({check.note})" if check.note else ""),
        )
        for check in checks
    )
    return terminal.table(("identity", "result", "off by", "statement"), rows, numeric=["off by"])


def _identity_summary(checks: list[IdentityCheck]) -> str:
    results = [check.holds for check in checks]
    held, failed, unchecked = map(results.count, (True, False, None))
    return f"Identities: {held} hold, {failed} fail, and {unchecked} were not checked."
