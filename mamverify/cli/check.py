from pathlib import Path
from typing import Annotated, Any

import numpy as np

from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.models import AS_SAVED, Reading
from mamverify.cli.output import present
from mamverify.errors import ModelError, position
from mamverify.proof import checker
from mamverify.proof.checker import number


def check(
    file: Annotated[Path, Argument("A file from `reference --certificate`.")],
    model: Annotated[
        list[str] | None, Option("Check too that it is for this model: a case, or its files.")
    ] = None,
    reading: Reading = AS_SAVED,
    as_json: options.Json = False,
) -> bool:
    if not model and reading != AS_SAVED:
        raise ModelError("the options that say how to read a model need --model")
    name, chain = reading.model(model) if model else ("", None)
    try:
        result = checker.check(certificate := checker.load(file))
    except checker.Unreadable as error:
        raise ModelError(f"{file}: {error}") from None
    lines, difference = checker.in_words(result).split("\n"), None
    if chain is not None:
        from mamverify.proof.certificate import stated_model

        difference = _difference(certificate, stated_model(chain))
        result |= {"model": name, "is_for_model": difference is None, "difference": difference}
        same = f"It is for {name}: every entry of the equation is the same."
        lines.append(f"It is NOT for {name}: {difference}." if difference else same)
    present(as_json, result, lines)
    return bool(result["proved"] and not difference)


def _difference(certificate: dict[str, Any], stated: dict[str, Any]) -> str | None:
    """The first part in which a readable certificate is not this model's equation."""
    for part, own in stated.items():
        if isinstance(own, str):
            if certificate[part] != own:
                return f"its {part} is {certificate[part]}, and the model's is {own}"
            continue
        theirs, ours = np.array(certificate[part], dtype=object), np.array(own, dtype=object)
        if theirs.shape != ours.shape:
            has, needs = (" x ".join(map(str, each.shape)) for each in (theirs, ours))
            return f"its {part} is {has}, and the model's is {needs}"
        for index, entry in np.ndenumerate(ours):
            if number(theirs[index], part) != number(entry, part):
                block = f"{part}[{index[0]}]" if len(index) == 3 else part
                where = position(index[-2:])
                return f"its {block} has {theirs[index]} in {where}, and the model's has {entry}"
    return None
