"""Writing a reference as a certificate: the exact model and the bounds, for checker.py to prove."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError
from mamverify.models.fluid.model import Fluid
from mamverify.models.fluid.riccati import Riccati
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.models.model import Model
from mamverify.models.qbd import QBD
from mamverify.models.tree import BinaryTree
from mamverify.numerics.exact import Exact, to_rationals
from mamverify.proof.checker import FORMAT, VERSION
from mamverify.proof.reference import Reference


def write_certificate(path: Path, model: Model, reference: Reference, label: str = "") -> None:
    write_atomically(path, _json(certificate(model, reference, label)) + "\n")


def certificate(model: Model, reference: Reference, label: str = "") -> dict[str, Any]:
    """The certificate of a certified reference of this model, with the very same bounds."""
    require_certificate(model, reference.name)
    lower, upper = reference.bounds.lower, reference.bounds.upper
    if lower is None or upper is None:
        raise ModelError(f"the reference is not certified, as {reference.reason}")
    parts = {
        **({} if model.closure is None else {"note": model.closure.sentence}),
        **_stated(model.exact_equation().model),
        **_weights(model),
        "lower": lower.to_rationals(),
        "upper": upper.to_rationals(),
    }
    spelled = {name: _spelled(part) for name, part in parts.items()}
    return {"format": FORMAT, "version": VERSION, "label": label, **spelled}


def require_certificate(model: Model, name: str | None) -> None:
    """Refuse what can have no certificate, before any work is spent on its reference."""
    if model.unprovable is not None:
        raise ModelError(f"this model can have no certificate, as {model.unprovable}")
    if not isinstance(model.chain, QBD | SkipFreeChain | Fluid | Riccati | BinaryTree):
        _stated(model)  # which refuses it
    if name not in (None, model.unknown):
        raise ModelError(
            f"a certificate of this model holds {model.unknown}, which solves its equation, "
            f"and not {name}"
        )


def _json(value: Any, indent: str = "") -> str:
    """JSON with a line for each row of a matrix, so that a person can find an entry."""
    inner = indent + "  "
    if isinstance(value, dict):
        items, ends = [f'"{key}": {_json(item, inner)}' for key, item in value.items()], "{}"
    elif isinstance(value, list) and isinstance(value[0], list):
        items, ends = [_json(item, inner) for item in value], "[]"
    else:
        return json.dumps(value)
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{ends[1]}"


def stated_model(model: Model) -> dict[str, Any]:
    """The model's equation, as a certificate spells it."""
    return {name: _spelled(part) for name, part in _stated(model.exact_equation().model).items()}


def _stated(model: Model) -> dict[str, Any]:
    """The name of the checker's equation for this model, and its data in the model's own time."""
    match model:
        case QBD():
            blocks: dict[str, Any] = dict(
                zip(model.row.names, model.row.exactly_stated(), strict=True)
            )
            return {"equation": "qbd", "time": model.time, **blocks}
        case SkipFreeChain():
            blocks = {"blocks": model.row.exactly_stated()}
            return {"equation": model.family, "time": model.time, **blocks}
        case Fluid():
            (generator,) = model.row.exactly_stated()
            return {"equation": "fluid", "generator": generator, "rates": model.exact_rates}
        case Riccati():
            return {"equation": "riccati", **model.arguments()}
        case BinaryTree():
            death, local, birth = model.row.exactly_stated()
            rates = {"death": death[:, 0], "local": local, "birth": birth}
            return {"equation": "tree", "time": model.time, **rates}
    raise ModelError(f"the checker has no equation for a {model.family} model")


def _weights(model: Model) -> dict[str, Exact]:
    """The vector that null recurrence conserves, unless it is all ones. The checker tests it."""
    conserved = model.conservation() if math.isinf(model.cancelled_digits) else None
    if conserved is None:
        return {}
    # A Riccati equation weighs its rows and its columns apart.
    sides = [conserved.totals] * isinstance(model, Riccati) + [conserved.weights]
    weights = np.concatenate([to_rationals(side) for side in sides])
    return {} if all(weights == 1) else {"weights": weights}


def _spelled(part: Any) -> Any:
    if isinstance(part, list):
        return [_spelled(block) for block in part]
    if isinstance(part, str):
        return part
    return np.vectorize(str, otypes=[object])(to_rationals(part)).tolist()
