"""The exact power series of the iterates G_n(z), read off the real multiprecision twin.

If q is a common denominator of a chain's probabilities, the coefficient of z^k is an integer of at
most q^k, over q^k. At z = q / 2^b, with b large enough, those integers are the digits of G_n(z) in
base 2^b. This is Kronecker's substitution. It needs no second copy of any recurrence.
"""

import math
from collections.abc import Iterator

from flint import fmpq, fmpq_mat

from mamverify.errors import ModelError
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import Exact, to_rationals, with_diagonal
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.solving.runs import iterates
from mamverify.solving.twins import Multiprecision

_GUARD_BITS = 64


def step_probabilities(model: QBD) -> dict[str, Exact]:
    """The exact blocks D, L and U in discrete time.

    A continuous-time model is uniformised at its largest rate, which changes no iterate.
    """
    if not model.is_nonnegative:
        raise ModelError("paths need probabilities, but the model has signed or complex entries")
    down, local, up = map(to_rationals, model.exact_equation().blocks)
    if model.time == "continuous":
        rate = -min(local.diagonal())
        down, local, up = down / rate, local / rate, up / rate
    return {"D": down, "L": with_diagonal(local, local.diagonal() + 1), "U": up}


def common_denominator(blocks: dict[str, Exact]) -> int:
    return math.lcm(*(int(entry.q) for block in blocks.values() for entry in block.flat))


def series_of_iterates(model: QBD, label: str, length: int) -> Iterator[list[fmpq_mat]]:
    """For n = 1, 2, ..., the coefficients of z^0 to z^length in G_n(z)."""
    blocks = step_probabilities(model)
    denominator = common_denominator(blocks)
    # The terms past z^length then add far less than a half to the last digit, and so does rounding.
    bits = (length + 1) * denominator.bit_length() + _GUARD_BITS
    digits = math.ceil((bits * length + _GUARD_BITS) * math.log10(2))
    chain = QBD(
        down=blocks["D"], local=blocks["L"], up=blocks["U"], time="discrete", rows="substochastic"
    )
    at_z = chain.transformed("z", fmpq(denominator, 2**bits))
    for G in iterates(at_z, label, Multiprecision(digits, Arithmetic(digits))):
        yield [
            fmpq_mat(*G.shape, numerators) / denominator**k
            for k, numerators in enumerate(_base_digits(G, bits, length))
        ]


def _base_digits(G: Matrix, bits: int, places: int) -> list[list[int]]:
    """The whole parts of G's entries, then their digits in base 2^bits, rounded at the last."""
    scale = fmpq(2 ** (bits * places))
    whole = [int((entry * scale + fmpq(1, 2)).floor()) for entry in G.to_rationals().flat]
    return [[(n >> bits * (places - k)) % 2**bits for n in whole] for k in range(places + 1)]
