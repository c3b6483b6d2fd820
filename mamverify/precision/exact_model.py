"""The model that a user's function is given: the same attributes, at the working precision."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.models.banded import Banded
from mamverify.models.boundary import Boundary
from mamverify.models.equation import Equation
from mamverify.models.fluid.model import Fluid
from mamverify.models.fluid.riccati import Riccati
from mamverify.models.giph1 import GIPH1
from mamverify.models.kernels import KernelChain
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.models.rows import stated_exactly
from mamverify.models.tree import BinaryTree
from mamverify.numerics.exact import to_rationals
from mamverify.precision.plain import is_inexact, mapped
from mamverify.precision.values import StandIn, lifted
from mamverify.precision.working import MODEL, Working, leak


class PreciseModel(StandIn):
    def __init__(self, model: Model, work: Working) -> None:
        self.model, self._work = model, work
        self._is_rounded = bool(work.trial and work.trial.is_input_rounded)

    @cached_property
    def _exact(self) -> dict[str, Any]:
        return _exact_attributes(self.model.chain)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self._precise(name, getattr(self.model, name))

    def arrays(self) -> dict[str, Any]:
        return {name: self._precise(name, array) for name, array in self.model.arrays().items()}

    def float_equation(self) -> Equation[Any]:
        model = self.model
        equation = model.float_equation() if self._is_rounded else model.exact_equation()
        return dataclasses.replace(equation.map(self._lifted), model=self)

    exact_equation = float_equation

    def _precise(self, name: str, floats: Any) -> Any:
        if name not in self._exact or floats is None:
            return mapped(lambda part: self._inexact(name, part), floats)
        if self._is_rounded:
            return mapped(self._lifted, floats)
        exact = self._exact[name]
        return mapped(self._lifted, exact.reshape(floats.shape) if is_inexact(floats) else exact)

    def _lifted(self, exact: Any) -> Any:
        if isinstance(exact, Boundary):
            return Boundary(**mapped(self._lifted, vars(exact)))
        return lifted(exact, MODEL, self._work)

    def _inexact(self, name: str, value: Any) -> Any:
        how = f"model.{name} is known only in float64"
        if isinstance(value, Model):
            return PreciseModel(value, self._work)
        if is_inexact(value):
            return lifted(value, leak(how), self._work)
        if not isinstance(value, int | str | np.ndarray | None):
            self._work.lose_track(how)
        return value

    def __deepcopy__(self, _memo: Any) -> "PreciseModel":
        return self  # each attribute is made anew as it is read

    def __repr__(self) -> str:
        return repr(self.model)


def _exact_attributes(model: Any) -> dict[str, Any]:
    """The exact values of the model's float64 attributes, and of its `arrays()`."""
    if isinstance(model, Riccati | GIPH1):
        return model.arguments()
    if isinstance(model, Fluid):
        (generator,), (floor,) = model.row.exactly_stated(), model.floor.exactly_stated()
        return {"generator": generator, "rates": model.exact_rates, "boundary": floor}
    if isinstance(model, KernelChain):
        first, local, *others = model.exact_equation().coefficients()
        blocks = [first, stated_exactly(local, "discrete"), *others]
        return dict(zip(("down", "local", "up"), blocks, strict=False), blocks=np.hstack(blocks))
    if not isinstance(model, LevelChain | BinaryTree):
        return {}
    found: dict[str, Any] = dict(
        zip(model.row.names, blocks := model.row.exactly_stated(), strict=True)
    )
    if isinstance(model, LevelChain):
        levels = model.head.exact_boundaries()
        found["boundary"] = levels if len(levels) > 1 else levels[0]
        is_floats = all(map(is_inexact, blocks))
        found["blocks"] = np.array(blocks if is_floats else list(map(to_rationals, blocks)))
    if isinstance(model, Banded):
        jumps = model.head.row.exactly_stated()
        found["jumps"] = {step: jumps[step + model.group] for step in model.jumps}
    return found
