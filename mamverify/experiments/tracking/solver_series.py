"""The asv benchmark of the solver that a baseline names."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mamverify.experiments.tracking.choice import Choice, aim_of
from mamverify.experiments.tracking.series import Series
from mamverify.experiments.tracking.trial import Score

if TYPE_CHECKING:
    from mamverify.experiments.tracking.audited import Audited


def series_of(choice: Choice, root: Path, audited: Callable[[], Audited]) -> type[Series]:
    """`audited` loads the numerics, so a series that only reads a score never calls it."""

    class Solver(Series):
        params, param_names = [list(dict.fromkeys(choice["cases"]))], ("case",)
        aim, results = aim_of(choice), root / ".asv" / "results"
        if "command" in choice and os.name == "nt":  # which keeps no time of children
            timer = staticmethod(time.perf_counter)

        def setup_cache(self) -> dict[str, Score]:
            """Once for each commit. asv hands the result to every other method."""
            with contextlib.closing(audited()) as solver:
                scores = {case: t.score(t.model) for case, t in solver.trials.items()}
                points = {case: type(self)() for case in scores}
                for case, series in points.items():
                    series.setup(scores, case)
                # If a call raises here, each case is timed alone, and that one shows its error.
                with contextlib.suppress(Exception):
                    self.take_times((series, (scores, case)) for case, series in points.items())
            return {case: dict(series.row) for case, series in points.items()}

        setup_cache.timeout = 600 * (1 + len(choice["cases"]))  # type: ignore[attr-defined]

        def score(self, *parameters: Any) -> Score:
            scores, case = parameters
            return scores[case]

        def solve(self, *parameters: Any) -> None:
            scores, case = parameters
            trial = audited().trials[case]
            trial.last_score = scores[case]
            trial.solve()

    return Solver
