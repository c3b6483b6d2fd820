import dataclasses
from pathlib import Path
from typing import Annotated

import mamverify as mv
from mamverify import formats
from mamverify.cli import options
from mamverify.cli.declaring import Option
from mamverify.cli.keeping import keep
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import complain, introduce, note_rounding, notes, print_json, working
from mamverify.errors import ModelError
from mamverify.proof.certificate import require_certificate, write_certificate
from mamverify.quantities.quantity import Quantity
from mamverify.reports import terminal
from mamverify.reports.text import decimal_rows
from mamverify.reports.values import bounds_of, with_spare


def reference(
    model: options.ModelNames,
    digits: Annotated[int, Option("Correct digits in every entry.")] = 50,
    quantity: Annotated[
        str | None, Option("A matrix such as R, or mean, 'tail(10)', 'level(0)', ...")
    ] = None,
    cache: Annotated[bool, Option("Use and fill the cache on disk.", "--cache/--no-cache")] = True,
    out: options.MatrixFile = None,
    bounds: Annotated[bool, Option("Save the bounds in --out too.")] = False,
    certificate: Annotated[
        Path | None, Option("Save the exact model and the bounds, for `check`.")
    ] = None,
    reading: Reading = AS_SAVED,
    force: options.Force = False,
    as_json: options.Json = False,
    time_limit: options.TimeLimit = None,
) -> bool:
    if bounds and out is None:
        raise ModelError("--bounds saves the bounds in the file --out; --json prints them")
    if out is not None:
        formats.check_output(out, several=bounds)
    if certificate is not None and certificate.is_dir():
        raise ModelError(f"{certificate} is a folder; name a file")
    keep(out, certificate, force=force, inputs=model)
    with working("reference", time_limit, as_json):
        name, chain = reading.model(model)
        if certificate is not None:
            require_certificate(chain, quantity)
        result = mv.reference(chain, digits, quantity=quantity, cache=cache)
    if certificate is not None and result.certified:
        write_certificate(certificate, chain, result, label=name)
    elif certificate is not None:
        complain(f"{certificate} was not written, as the reference is not certified")
    if out is not None:
        saved = {Quantity.parse(result.name, chain).variable_name: result.matrix}
        if bounds and result.certified:
            saved |= {"lower": result.lower, "upper": result.upper}
        outwards = {"lower": "down", "upper": "up"}
        formats.write_matrices(out, saved, with_spare(digits), rounding=outwards)
        note_rounding(out, digits)
    if as_json:
        document = {key: getattr(result, key) for key in ("name", "digits", "certified", "reason")}
        document["closure"] = result.closure and dataclasses.asdict(result.closure)
        document["matrix"] = decimal_rows(result.matrix, with_spare(digits))
        document |= {"lower": None, "upper": None, **bounds_of(result)}
        print_json({"model": name, **document, "notes": notes})
    else:
        introduce(name, chain)
        if result.closure:
            terminal.say(str(result.closure))
        if result.certified:
            terminal.say(f"Certified: proven bounds agree to {digits} digits in every entry.\n")
        else:
            terminal.say(f"NOT certified: {result.reason}.\n")
        terminal.print_matrix(result.name, result.matrix, digits)
    return bool(result.certified)
