"""The one place where a model finds its law. Only the family at hand is imported."""

from typing import Any, cast

import mamverify as mv
from mamverify.laws.law import Law
from mamverify.models.model import Model


def law_type(model: Model) -> type[Law] | None:
    """The class of a model's stationary law, known without solving it, or None if it has none."""
    model = law_subject(model)
    if model is not model.chain:
        from mamverify.laws.queues.law import queue_type

        return queue_type(cast(Any, model))
    match model.family:
        case "qbd" | "mg1" | "gim1" if model.top is None:
            from mamverify.laws.repeating import RepeatingLevels

            return RepeatingLevels
        case "qbd" | "mg1" | "gim1":
            from mamverify.laws.finite import finite_type

            return finite_type(cast(Any, model))
        case "level-dependent":
            from mamverify.laws.level_dependent.law import LevelDependentLaw

            return LevelDependentLaw
        case "fluid" if isinstance(model, mv.Fluid):  # and no bare Riccati equation
            from mamverify.laws.continuous import buffer, fluid

            return fluid.FluidLaw if model.top is None else buffer.BufferLaw
        case "giph1":
            from mamverify.laws.continuous.renewal import RenewalWait

            return RenewalWait
        case "continuous-phase" | "continuous-gim1":
            from mamverify.laws.continuous_phase import OperatorGeometric

            return OperatorGeometric
    return None


def law_subject(model: Model) -> Model:
    """What its law is built from: the chain that it holds, unless it is a queue."""
    return model if model is model.chain or isinstance(model, mv.Queue) else model.chain
