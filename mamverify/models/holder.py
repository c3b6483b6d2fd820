"""Models that are stated in their own terms, as a queue is, and solved as the chain they build."""

from operator import attrgetter
from typing import Any

from mamverify.errors import ModelError
from mamverify.models.model import Model


def _of_chain(name: str) -> Any:
    """For a name that `Model` defines too, which `__getattr__` would never be asked for."""
    return property(attrgetter(f"_chain.{name}"))


class ChainHolder(Model):
    """Its equation is that of `chain`, and so is every public attribute that it does not define."""

    shape = _of_chain("shape")
    drift = _of_chain("drift")
    recurrence = _of_chain("recurrence")
    cancelled_digits = _of_chain("cancelled_digits")
    spread = _of_chain("spread")
    support = _of_chain("support")
    unprovable = _of_chain("unprovable")
    float_equation = _of_chain("float_equation")
    exact_equation = _of_chain("exact_equation")
    arrays = _of_chain("arrays")
    transformed = _of_chain("transformed")
    killed = _of_chain("killed")
    conservation = _of_chain("conservation")
    changes = _of_chain("changes")
    working_digits = _of_chain("working_digits")
    describe = _of_chain("describe")

    def __init__(self, chain: Model) -> None:
        self._chain, self.top = chain, chain.top
        self.is_conservative, self.rounding = chain.is_conservative, chain.rounding

    @property
    def chain(self) -> Any:
        return self._chain

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(self._chain, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._chain, name)

    def require_stationary(self) -> None:
        if self.unplaced:
            raise ModelError(self.unplaced)
        self._chain.require_stationary()
