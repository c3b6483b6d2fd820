"""The matrices that users mistake for a model's own."""

from dataclasses import dataclass

import numpy as np

from mamverify.models.fluid.model import Fluid
from mamverify.models.fluid.riccati import Riccati
from mamverify.models.gim1 import GIM1
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.models.mg1 import MG1
from mamverify.models.model import Model
from mamverify.models.qbd import QBD

SWAPPED = "up-down-swapped"


@dataclass(frozen=True)
class Lookalike:
    """It is `matrix` of `model`, or that model's own unknown."""

    code: str
    sentence: str
    model: Model
    matrix: str | None = None


def lookalikes(model: Model) -> list[Lookalike]:
    match model.chain:
        case QBD() as qbd:
            down, local, up = qbd.row.exactly_stated()
            reverse = QBD(down=up, local=local, up=down, time=qbd.time, rows="substochastic")
            return [_instead("R", qbd, qbd, "R"), _swapped(reverse)]
        case SkipFreeChain() as chain:
            return _of_chain(chain)
        case Fluid() as fluid:
            return _of_fluid(fluid)
        case Riccati() as riccati:
            sentence = "The answer solves the dual equation, YBY - DY - YA + C = 0."
            return [Lookalike(SWAPPED, sentence, riccati.mirrored())]
    return []


def _instead(name: str, model: Model, source: Model, matrix: str | None = None) -> Lookalike:
    code = f"{name}-instead-of-{model.unknown}".lower()
    return Lookalike(code, f"The answer is {name}, not {model.unknown}.", source, matrix)


def _swapped(other: Model) -> Lookalike:
    sentence = f"The answer is {other.unknown} of the model with its up and down blocks swapped."
    return Lookalike(SWAPPED, sentence, other)


def _of_chain(model: SkipFreeChain) -> list[Lookalike]:
    own, other = (MG1, GIM1) if isinstance(model, MG1) else (GIM1, MG1)
    sentence = (
        f"The answer is {other.unknown} of the {'GI/M/1' if other is GIM1 else 'M/G/1'}-type "
        f"chain with these blocks, not {own.unknown}."
    )
    code = f"{other.unknown}-instead-of-{own.unknown}".lower()
    found = [Lookalike(code, sentence, model.read_as(other))]
    if len(model.steps) == 3:
        found.append(_instead(other.unknown, model, model.read_as(other, reverse=True)))
        found.append(_swapped(model.read_as(own, reverse=True)))
    return found


def _of_fluid(model: Fluid) -> list[Lookalike]:
    sentence = "The answer is the dual Psi, of the model with the signs of its rates swapped."
    found = [Lookalike(SWAPPED, sentence, model.with_rates(-model.exact_rates))]
    found += [_instead(name, model, model, name) for name in "KU"]
    speeds = abs(model.exact_rates)[model.moving]
    if any(speeds != speeds[0]):
        sentence = "The answer is Psi for rates of +1 and -1: "
        sentence += "the generator's rows were not divided by the sizes of the rates."
        found.append(Lookalike("rates-ignored", sentence, model.with_rates(np.sign(model.rates))))
        sentence = "The answer is C+ Psi |C-|^-1: "
        sentence += "the generator's columns were divided by the rates, instead of its rows."
        found.append(Lookalike("columns-scaled", sentence, Riccati.rescaling(model, speeds)))
    return found
