"""One call of a user's function, as the iterates that the driver takes."""

import traceback
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.step import Step
from mamverify.errors import Breakdown, ModelError, TimeLimitExceeded
from mamverify.models.model import Model
from mamverify.numerics.importing import cause_of, is_users_file
from mamverify.solving.driver import Outcome
from mamverify.solving.functions import Function
from mamverify.solving.reading import in_numbers
from mamverify.solving.twins import Float64, Twin

FAILED = "failed"
NO_ANSWER = "no answer"
BAD_ANSWER = "bad answer"


class Fault(ModelError):
    """The function raised, or gave nothing, or gave what is no matrix of the right shape."""

    def __init__(self, call: "Call", status: str, detail: str) -> None:
        super().__init__(f"{call.name} failed: {detail}")
        self.call, self.status, self.detail = call, status, detail


class Call:
    """`convert` puts each result into the twin's numbers, if it is not the model's own matrix."""

    def __init__(
        self, choice: Choice, model: Model, twin: Twin, convert: Callable[[Any], Any] | None = None
    ) -> None:
        assert isinstance(choice.algorithm, Function)
        self._row, self._options = choice.algorithm, choice.options
        self._model, self._twin = model, twin
        self._convert = convert or self._own_matrix
        self.name = choice.algorithm.name
        self.has_returned = False
        self.given: Any = None
        """The last result, as the function gave it."""
        self._claimed = 0
        """The iterations, if a returned result counts them itself."""
        self.error: str | None = None
        """What the function raised as it broke down."""

    def __iter__(self) -> Generator[Any, None, Any]:
        try:
            result = self._call()
        except (Exception, SystemExit) as error:
            self._report(error)
        if isinstance(result, Iterator):
            result = yield from self._iterates(result)
        elif result is None:
            raise Fault(self, NO_ANSWER, "it returned None")
        elif isinstance(count := getattr(result, "iterations", None), Integral):
            self._claimed = int(count)
        self.has_returned = True
        return None if result is None else self._numbers(result)

    def finished(self, outcome: Outcome) -> Outcome:
        return replace(outcome, call=self, iterations=self._claimed or outcome.iterations)

    def _call(self) -> Any:
        if isinstance(self._twin, Float64) or self._row.has_float_input:
            options = dict(self._options)
            if isinstance(options.get("start"), np.ndarray):  # it may work in place
                options["start"] = options["start"].copy()
            return self._row.function(self._model, **options)
        from mamverify.precision.running import at_digits

        digits = self._twin.arithmetic.digits
        return at_digits(self._row.function, self._model, digits, self._options)

    def _iterates(self, results: Iterator[Any]) -> Generator[Any, None, Any]:
        is_first = True
        while True:
            try:
                result = next(results)
            except StopIteration as end:
                if end.value is None and self.given is None:
                    raise Fault(self, NO_ANSWER, "it yielded nothing") from None
                return end.value
            except (Exception, SystemExit) as error:
                self._report(error)
            X = self._numbers(result)
            if not (is_first and self._is_start(X)):
                yield X
            is_first = False

    def _is_start(self, X: Any) -> bool:
        """X_0, from which iterations are counted."""
        if isinstance(X, Step):
            return False
        start = self._options.get("start")
        return bool(self._twin.log_norm(X if start is None else X - start) == -np.inf)

    def _report(self, error: BaseException) -> NoReturn:
        """A numerical error after the first iterate is a breakdown, as in any algorithm.

        A `ModelError` is a refusal, by the function or of it, which needs no more words.
        """
        if isinstance(error, TimeLimitExceeded | ModelError):
            raise error
        detail = _located(error)
        if isinstance(error, ArithmeticError | np.linalg.LinAlgError) and self.given is not None:
            self.error = detail
            raise Breakdown(detail) from error
        raise Fault(self, FAILED, detail) from error

    def _numbers(self, result: Any) -> Any:
        self.given = result
        try:
            return self._convert(result)
        except ModelError as error:
            raise Fault(self, BAD_ANSWER, str(error)) from None

    def _own_matrix(self, result: Any) -> Any:
        is_floats = type(result) is np.ndarray and result.dtype == float
        if is_floats and result.shape == self._model.shape and isinstance(self._twin, Float64):
            return result.copy()  # the next step may work in place
        if isinstance(result, Step):
            return result
        return in_numbers(result, "the answer", self._model, self._twin)


def _located(error: BaseException) -> str:
    """With the last line of the user's own that it passed through."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if is_users_file(frame.filename)
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return cause_of(error) + place
