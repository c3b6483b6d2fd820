"""The time-reversed chains of Ramaswami and of Bright, which turn R into G and G into R."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from flint import fmpq, fmpq_mat

from mamverify.algorithms.multiprecision.perron import other_root, root_at_one
from mamverify.errors import Breakdown, ModelError, digit_count, one_of
from mamverify.models.gim1 import GIM1
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.models.mg1 import MG1
from mamverify.models.model import Model, require_model
from mamverify.models.qbd import QBD
from mamverify.models.rows import stated_exactly
from mamverify.numerics.exact import Exact, exact_matrix, require_shape, to_floats, to_rationals
from mamverify.numerics.matrix import Arithmetic
from mamverify.solving.twins import Multiprecision

_LARGEST_EXACT_ORDER = 30


@dataclass(frozen=True, eq=False)
class Dual:
    """A dual chain, and the way back from its answer."""

    model: Model
    """Its block k is tau^(k-1) D^-1 A_k' D, with D = diag(weights)."""
    is_exact: bool
    """False if tau and the weights were rounded to the digits asked for."""
    _tau: fmpq
    _weights: Exact
    _arithmetic: Arithmetic

    @property
    def tau(self) -> float:
        """1 for Ramaswami's dual, and the other positive root for Bright's."""
        return float(self._tau)

    @property
    def weights(self) -> Any:
        """The row w, with sum 1, for which the sum of tau^k w A_k is zero in generator form."""
        return to_floats(self._weights)

    def restore(self, answer: Any) -> Any:
        """tau D^-1 answer' D: the first model's R from the dual's G, or its G from the dual's R."""
        X = exact_matrix(answer, "answer")
        require_shape(X, "answer", self.model.shape, "to match the dual")
        restored = _reversed(X, self._weights) * self._tau
        if isinstance(answer, mpmath.matrix):
            return self._arithmetic.matrix(restored).to_mpmath()
        return to_floats(restored)


def dual(model: Model, kind: str = "ramaswami", digits: int = 50) -> Dual:
    """The chain run backwards in time, with up and down exchanged.

    Ramaswami's dual is transient if the model is positive recurrent, and the other way round.
    Bright's is tilted so that it keeps the model's recurrence. A boundary plays no part.

    Parameters
    ----------
    model : GIM1, MG1 or QBD
        Its phases must be irreducible, and it must not be killed.
    kind : str
        "ramaswami" or "bright".
    digits : int
        How accurate the dual is, where it cannot be exact. Ramaswami's is exact up to 30 phases,
        and both are at null recurrence.

    Returns
    -------
    Dual
        `.model` is an `MG1` for a `GIM1`, a `GIM1` for an `MG1`, and a `QBD` for a `QBD`.
        `.restore(G)` turns its G into the model's R, and for an `MG1`, its R into the model's G.
        `.tau`, `.weights` and `.is_exact` say how it was made.

    Examples
    --------
    >>> bright = mv.dual(mv.GIM1([1, -5, 4]), "bright")
    >>> bright.tau, bright.model.recurrence
    (0.25, 'positive')
    >>> bright.restore(mv.solve(bright.model).G)
    array([[0.25]])
    """
    model, kind = require_model(model).chain, one_of("dual", kind, ("ramaswami", "bright"))
    chain = GIM1(model) if isinstance(model, QBD) else model
    if not isinstance(chain, SkipFreeChain):
        raise ModelError(f"a dual needs a QBD, an MG1 or a GIM1, not a {model.family} model")
    if not chain.is_conservative or not chain.phases.is_irreducible:
        cause = "its phases are reducible" if chain.is_conservative else "it can be killed"
        raise ModelError(f"this model has no dual, because {cause}")

    twin = Multiprecision.aiming_at(chain, digit_count(digits))
    blocks = [to_rationals(block) for block in chain.exact_equation().blocks]
    is_small = kind == "ramaswami" and chain.order <= _LARGEST_EXACT_ORDER
    is_exact = is_small or chain.recurrence == "null"
    tau, weights = (fmpq(1), _stationary(blocks)) if is_exact else _root(chain, kind, twin)
    blocks = [_reversed(A, weights) * tau ** (k - 1) for k, A in enumerate(blocks)]
    blocks[1] = stated_exactly(blocks[1], chain.time)
    closing: dict[str, Any] = {"time": chain.time, "rows": None if is_exact else "normalize"}
    turned: Model
    if isinstance(model, QBD):
        turned = QBD(down=blocks[0], local=blocks[1], up=blocks[2], **closing)
    else:
        turned = (MG1 if isinstance(chain, GIM1) else GIM1)(blocks, **closing)
    return Dual(turned, is_exact, tau, weights, twin.arithmetic)


def _reversed(matrix: Exact, weights: Exact) -> Exact:
    return np.asarray(to_rationals(matrix).T * weights / weights[:, None])


def _stationary(blocks: list[Exact]) -> Exact:
    balance, order = np.sum(blocks, axis=0).T, len(blocks[0])
    balance[0] = fmpq(1)
    total = fmpq_mat(order, 1, [1] + [0] * (order - 1))
    return np.array(fmpq_mat(balance.tolist()).solve(total).entries(), dtype=object)


def _root(chain: SkipFreeChain, kind: str, twin: Multiprecision) -> tuple[fmpq, Exact]:
    blocks = [twin.arithmetic.matrix(block) for block in chain.exact_equation().blocks]
    try:
        root = other_root(blocks, chain) if kind == "bright" else root_at_one(blocks)
    except Breakdown as error:
        raise ModelError(f"the dual is out of reach at this precision ({error})") from None
    if root is None:
        raise ModelError(
            'Bright\'s dual needs a root tau, and this model has none; use "ramaswami"'
        )
    return root.value.to_rationals().item(), root.left.to_rationals()[0]
