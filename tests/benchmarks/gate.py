"""What CI asks of one benchmarked run. Seconds are recorded, and never judged."""

import pytest

from tests.benchmarks.baseline import losses

_RENEW = "If that is intended, run `make new-baseline` and commit the result."
_RIGHT_DIGITS = 13


def check(benchmark, run, rows):
    row = rows.get(str(run))
    if row is None:
        pytest.fail(f"{run} has no baseline. Run `make baseline` and commit the result.", False)

    benchmark.group = run.family
    score = run.score(run.model, benchmark(run.solve, run.model))
    benchmark.extra_info.update(score)

    if found := losses(run, score, row):
        pytest.fail(f"{run}: {'; '.join(found)}. {_RENEW}", False)
    # This much holds whatever the baseline says, so renewing it cannot bless a wrong answer.
    if run.is_easy or run.algorithm == "auto":
        assert score["status"] == "converged"
        assert score["digits"] >= (run.digits or _RIGHT_DIGITS), f"{run}: the answer is wrong"
