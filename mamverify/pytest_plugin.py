"""One pytest test for each case of the library. docs/audit.md shows how.

pytest loads this in every run, so nothing of ours is imported until a test asks for the fixture.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from mamverify.experiments.sources import Source
    from mamverify.grading.verdict import Verdict
    from mamverify.models.model import Model

_FIXTURE = "mamverify_case"
_MARKER = "mamverify"
_CHOICES = ("cases", "family", "tags", "xfail", "quantity", "time")


class CaseUnderTest:
    def __init__(self, source: Source, quantity: str | None = None) -> None:
        self.quantity, self._source = quantity, source
        self.name: str = source.name
        self.model: Model = source.build()

    def check(
        self,
        solver: Callable[[Model], Any],
        min_digits: float = 10,
        min_entrywise_digits: float | None = None,
        *,
        quantity: str | None = None,
    ) -> Verdict:
        """Call the solver in this process, and fail the test with the verdict unless it passes.

        The `quantity` is by default the marker's, or else the model's own matrix. A case that lacks
        it, as an unstable one lacks a mean, is skipped.
        """
        __tracebackhide__ = True
        import mamverify as mv
        from mamverify.quantities.quantity import Quantity

        wanted = Quantity.parse(quantity or self.quantity or self.model.unknown, self.model)
        try:
            wanted.require_of(self.model)
        except mv.ModelError as error:
            pytest.skip(f"{self.name} has no {wanted}: {error}")
        answer = solver(self.model)
        if isinstance(answer, Iterator):
            answer = self._last_of(answer, str(wanted), (min_digits, min_entrywise_digits))
        verdict: Verdict = mv.verify(
            self.model, answer, min_digits, min_entrywise_digits, quantity=wanted
        )
        if not verdict.passed:
            pytest.fail(f"{self.name}: {verdict}", pytrace=False)
        if not verdict.certified or verdict.is_partial:
            warnings.warn(f"{self.name}: {verdict}", stacklevel=2)
        return verdict

    def _last_of(
        self, iterates: Iterator[Any], quantity: str, thresholds: tuple[float, float | None]
    ) -> Any:
        """The iterate at which the driver stops."""
        from mamverify.experiments.audits.attempts import attempt_once
        from mamverify.experiments.audits.solver import ANSWERED, Task
        from mamverify.experiments.measure import Settings
        from mamverify.solving.functions import authored

        task = Task.following(Settings(), quantity, thresholds)
        end = attempt_once(authored(lambda _: iterates), self.model, task)
        if end.status != ANSWERED:
            pytest.fail(f"{self.name}: {end.status}: {end.detail}", pytrace=False)
        return end.answer


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        f"{_MARKER}({', '.join(_CHOICES)}): choose the cases that {_FIXTURE} runs through",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if _FIXTURE not in metafunc.fixturenames:
        return
    from mamverify.errors import ModelError, one_of

    marker = metafunc.definition.get_closest_marker(_MARKER)
    names, choices = (marker.args, marker.kwargs) if marker else ((), {})
    try:
        for choice in choices:
            one_of(f"argument of the {_MARKER} marker", choice, _CHOICES)
        if names and "cases" in choices:
            raise ModelError("name the cases as arguments or in cases=, not in both")
        parameters = _parameters(**{"cases": names or None, **choices})
    except ModelError as error:
        raise pytest.Collector.CollectError(f"{metafunc.definition.name}: {error}") from None
    metafunc.parametrize(_FIXTURE, parameters, indirect=True)


def _parameters(
    cases: Any,
    family: str | None = None,
    tags: Iterable[str] = (),
    xfail: Iterable[str] = (),
    quantity: str | None = None,
    time: str | None = None,
) -> list[Any]:
    from mamverify.errors import one_of
    from mamverify.experiments.audits.choosing import chosen_sources

    sources = chosen_sources(cases, family, tags, quantity, time)
    names = [source.name for source in sources]
    failing = {one_of("case", n, names) for n in ([xfail] if isinstance(xfail, str) else xfail)}
    known_to_fail = pytest.mark.xfail(reason="listed in xfail", strict=True)
    return [
        pytest.param(source, id=source.name, marks=[known_to_fail] * (source.name in failing))
        for source in sources
    ]


@pytest.fixture
def mamverify_case(request: pytest.FixtureRequest) -> CaseUnderTest:
    """A case of mamverify's library, with `name`, `model` and `check(solver)`."""
    marker = request.node.get_closest_marker(_MARKER)
    return CaseUnderTest(request.param, marker.kwargs.get("quantity") if marker else None)
