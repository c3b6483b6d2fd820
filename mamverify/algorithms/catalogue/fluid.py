"""Algorithms for Psi of a fluid model, or of an M-matrix Riccati equation."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import Any

from mamverify.algorithms.catalogue import qbd
from mamverify.algorithms.catalogue.rows import (
    SHIFTS,
    START,
    SYLVESTER,
    Algorithm,
    Choice,
    Family,
    iteration,
    twin_function,
)
from mamverify.algorithms.shared import derived
from mamverify.algorithms.shared.fluid_embeddings import EMBEDDINGS
from mamverify.algorithms.shared.fluid_parameters import (
    StepRule,
    adda_steps,
    sda_ss_steps,
    sda_steps,
)
from mamverify.models.fluid import riccati
from mamverify.models.fluid.model import Fluid


def _qbd_choice(name: str, shift: str) -> Choice:
    return qbd.FAMILY.algorithm(name).choose(**({} if shift == "none" else {"shift": shift}))


def _on_a_qbd(
    twin: str, equation: Any, *, embedding: str, qbd_algorithm: str, shift: str
) -> Iterator[Any]:
    if shift != "none":
        equation.model.require_shiftable()
    options = _qbd_choice(qbd_algorithm, shift).options
    reduction = twin_function(twin, "fluid", "qbd_reduction", "qbd_reduction")
    for_G = partial(qbd.FAMILY.function(twin, qbd_algorithm), **options)
    yield from reduction(equation, embedding, for_G)


class _Reduction(Algorithm):
    """Its order, and whether it is monotone, are those of the QBD algorithm that does the work."""

    def choose(self, **given: Any) -> Choice:
        options = super().choose(**given).options
        inner = _qbd_choice(options["qbd_algorithm"], options["shift"]).algorithm
        row = dataclasses.replace(
            self, order=inner.order, monotone=inner.monotone, extrapolates=inner.extrapolates
        )
        return Choice(row, options)

    def variants(self) -> list[Choice]:
        """Each embedding, the unnumbered ones with each shift, and each QBD algorithm on one."""
        embeddings, names, shifts = self.options.values()
        numbered = [e for e in embeddings if e[-1].isdigit()]
        embeddings = tuple(e for e in embeddings if e not in numbered)
        return [
            *(self.choose(embedding=e, shift=shift) for e in embeddings for shift in shifts),
            *(self.choose(embedding=e) for e in numbered),
            *(self.choose(qbd_algorithm=name) for name in names[1:]),
        ]


def _doubling(name: str, summary: str, source: str, rule: StepRule) -> Algorithm:
    """The doubling algorithms differ only in the rule that gives alpha and beta."""
    return Algorithm(
        name,
        summary,
        source,
        "quadratic",
        options={"shift": ("none", "one")},
        parameters=("alpha", "beta"),
        built_from=lambda twin: partial(
            twin_function(twin, "fluid", "doubling", "doubling"), rule=rule
        ),
    )


_BOT = "Bean, O'Reilly and Taylor 2005"
_QBD_NAMES = tuple(dict.fromkeys(["cyclic-reduction", *(row.name for row in qbd.ALGORITHMS)]))

ALGORITHMS = (
    iteration(
        "lowest-trough", "Splits each path at its lowest trough", f"Guo 2001; {_BOT}", **SYLVESTER
    ),
    iteration("first-exit", "Splits each path at its first peak", _BOT, **SYLVESTER),
    iteration("last-entrance", "Splits each path at its last peak", _BOT, **SYLVESTER),
    Algorithm(
        "newton",
        "Newton's method, with a Sylvester equation each step",
        f"Guo 2001; {_BOT}",
        "quadratic",
        "iterations",
        parameters=START,
        **SYLVESTER,
    ),
    iteration("jacobi", "Solves for each entry with the others held", "after Guo 2001"),
    iteration("gauss-seidel", "The same, using each entry as soon as it is new", "after Guo 2001"),
    iteration("asmussen", "Uniformises the way up", "after Asmussen 1995"),
    iteration("asmussen-rowwise", "The same, at each row's own rate", "after Asmussen 1995"),
    iteration("ali", "Uniformises the way up and the way down in turn", "Bai, Guo and Xu"),
    _Reduction(
        "qbd-reduction",
        "Embeds the model in a QBD, for any QBD algorithm",
        "Ramaswami 1999; da Silva Soares and Latouche 2002; Bean, Nguyen and Poloni 2016",
        "quadratic",
        options={"embedding": tuple(EMBEDDINGS), "qbd_algorithm": _QBD_NAMES, **SHIFTS},
        entries_held=lambda model, _: 24 * sum(model.shape) ** 2,
        built_from=lambda twin: partial(_on_a_qbd, twin),
    ),
    _doubling("sda", "Doubles a band of levels each step", "Guo, Lin and Xu 2006", sda_steps),
    _doubling(
        "sda-ss",
        "The same, started by shrink and shift",
        "Bini, Meini and Poloni 2010",
        sda_ss_steps,
    ),
    _doubling(
        "adda",
        "Doubling, with a step length for each direction",
        "Wang, Wang and Li 2012",
        adda_steps,
    ),
    dataclasses.replace(
        qbd.SPECTRAL,
        source="the classical method, as Taylor lists it",
        built_from=partial(twin_function, family="spectral", name="of_fluid"),
    ),
    Algorithm(
        "accurate-doubling",
        "ADDA without a subtraction; every entry keeps its digits",
        "after Nguyen and Poloni 2015",
        "quadratic",
        "doubling",
        entrywise=True,
    ),
    Algorithm(
        "compressed-doubling",
        "ADDA with steps for the typical phase, on factors once the ranks have fallen",
        "after Wang, Wang and Li 2012",
        "quadratic",
        monotone=False,
    ),
)


FAMILY = Family(
    "fluid",
    "Stochastic fluid models and M-matrix Riccati equations",
    Fluid,
    ALGORITHMS,
    reader=riccati.from_table,
    default="accurate-doubling",
    derived={name: partial(derived.fluid_generator, name) for name in "KU"},
    derived_scalars={"decay_rate": derived.decay_from_Psi},
)
