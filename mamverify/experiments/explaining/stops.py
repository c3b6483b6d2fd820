"""Whether a solver stops too soon, and where. It is run again with one of its loops made longer."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.experiments.explaining.explanation import Line
from mamverify.experiments.explaining.runs import LONG_DIGITS, Bench, Run
from mamverify.numerics.exact import to_floats
from mamverify.precision.trial import Stop, Trial
from mamverify.solving.stopping import ITERATION_LIMIT

_TRIED = 6
_FIRST_STEPS = 100
_CLEAR_GAIN, _ANY_GAIN = 0.5, 0.01
_TITLE = "a longer loop"


class Stops:
    """`plain` is the run in float64, and `watched` its trial."""

    def __init__(self, bench: Bench, choice: Choice, plain: Run, watched: Trial) -> None:
        self._bench, self._choice, self._plain, self._watched = bench, choice, plain, watched
        self._longer = cache(lambda stop: bench.run(_TITLE, choice, watched.again(delayed=stop)))

    def is_cut_off(self) -> bool:
        """Whether the driver ended it while it gained digits, just as it would with no rounding."""
        steps = self._plain.attempt.columns.get("iterations", 0)
        if self._plain.attempt.status != ITERATION_LIMIT or steps <= 2 * _FIRST_STEPS:
            return False
        start, halfway = map(self._bench.limited_to, (_FIRST_STEPS, steps // 2))
        title = "the first steps"
        first, half = (b.run(title, self._choice, Trial()).digits for b in (start, halfway))
        exact = start.run(title, self._choice, Trial(), LONG_DIGITS).digits
        return first <= half < self._plain.digits and abs(exact - first) < _ANY_GAIN

    def evident(self) -> Line | None:
        """A longer loop takes all the entries one way and nearer, as rounding would not."""
        return self._first(
            self._longer, lambda run: self._gain(run) > _ANY_GAIN and self._is_one_way(run)
        )

    def likely(self) -> Line | None:
        """For a solver whose loss is known to be its method's."""
        return self._first(self._longer, lambda run: self._gain(run) >= _CLEAR_GAIN)

    def hidden(self) -> Line | None:
        """Likewise, for a loop that matters, but whose gain is lost to rounding in float64."""

        def exactly(stop: Stop) -> Run:
            run = self._longer(stop)
            if run.verdict is None or abs(self._gain(run)) <= _ANY_GAIN:
                return run
            return self._bench.run(
                _TITLE, self._choice, self._watched.again(delayed=stop), LONG_DIGITS
            )

        return self._first(exactly, lambda run: self._gain(run) >= _CLEAR_GAIN)

    def _first(self, longer: Callable[[Stop], Run], helps: Callable[[Run], bool]) -> Line | None:
        for stop in self._watched.stops()[:_TRIED]:
            if helps(run := longer(stop)):
                return Line.at(stop.place, run.digits)
        return None

    def _gain(self, run: Run) -> float:
        return run.digits - self._plain.digits

    def _is_one_way(self, run: Run) -> bool:
        before, after = self._plain.attempt.answer, run.attempt.answer
        if before is None or after is None or before.values.shape != after.values.shape:
            return False
        change = (to_floats(after.values) - to_floats(before.values)).real
        signs = np.sign(change[abs(change) > abs(change).max() / 1000])
        return bool(abs(signs.sum()) == len(signs) >= 8)
