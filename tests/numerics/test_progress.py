import io
import itertools
import json
import os
import select
import signal
import subprocess
import sys
import time

import pytest

import mamverify as mv
from mamverify.cli import main
from mamverify.numerics import progress
from mamverify.solving import driver

QUEUE = mv.QBD(down=3, local=-5, up=2)
ENDLESS = ["solve", "mm1-null", "--algorithm", "natural", "--max-iterations", "1000000000"]


@pytest.fixture
def terminal():
    """A pseudo-terminal's two ends: a descriptor to read, and a stream to write to."""
    reader, writer = pytest.importorskip("pty").openpty()
    with os.fdopen(writer, "w") as stream:
        yield reader, stream
    os.close(reader)


def read_until(reader, text, seconds):
    seen, end = "", time.monotonic() + seconds
    while text not in seen and select.select([reader], [], [], max(0, end - time.monotonic()))[0]:
        seen += os.read(reader, 4096).decode()
    return seen


def test_a_terminal_shows_the_stage_and_is_left_clean(terminal, monkeypatch):
    reader, stream = terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    with progress.watched("quick"):
        pass
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.unseen(), progress.watched("timed"):
        assert read_until(reader, "timed", 0.05) == ""
    with progress.watched("verify"), progress.watched("verify"), progress.stage("proof"):
        progress.tick("step 3")
        assert "s  verify: proof: step 3" in read_until(reader, "step 3", 20)
    assert read_until(reader, "never", 0.05).endswith("\x1b[2K")


def test_a_pipe_is_shown_nothing(capfd, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.watched("verify"):
        time.sleep(0.05)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "call", [mv.reference, mv.stationary, lambda model, **limit: mv.verify(model, 1.0, **limit)]
)
def test_a_time_limit_is_an_error_and_never_a_result(call):
    with pytest.raises(mv.TimeLimitExceeded, match="time limit of 0 s"):
        call(QUEUE, time_limit=0)
    with pytest.raises(mv.ModelError, match="time_limit must be"):
        call(QUEUE, time_limit=-1)
    assert call(QUEUE, time_limit=600)


def test_no_fallback_swallows_the_limit_wherever_it_falls(monkeypatch):
    model = mv.load_case("tandem", buffer=70).model
    answer = mv.solve(model).matrix
    for ticks in range(2, 10_000, 3):
        clock = itertools.count()
        monkeypatch.setattr(progress.time, "monotonic", clock.__next__)
        try:
            verdict = mv.verify(model, answer, time_limit=ticks)
        except mv.TimeLimitExceeded:
            continue
        break
    assert verdict.passed
    assert 20 < next(clock) <= ticks


def test_solve_abandons_a_step_that_overruns(monkeypatch):
    monkeypatch.setattr(driver, "_GRACE_SECONDS", 0)
    with pytest.warns(mv.ConvergenceWarning, match="time limit"):
        assert mv.solve(QUEUE, "u-based", digits=20, time_limit=0).iterations == 0


@pytest.mark.parametrize("command", ["verify mm1 1", "reference mm1", "stationary mm1"])
def test_a_command_reports_its_time_limit(command, capsys):

    with pytest.raises(SystemExit, match="1"):
        main([*command.split(), "--time-limit", "0", "--json"])
    output, errors = capsys.readouterr()
    assert (json.loads(output)["status"], json.loads(output)["passed"]) == ("time limit", False)
    assert errors.startswith("error: the time limit of 0 s ran out")


@pytest.mark.slow
def test_a_command_shows_its_steps_and_stops_at_ctrl_c(terminal):
    reader, stream = terminal
    with subprocess.Popen(
        [sys.executable, "-m", "mamverify", *ENDLESS, "--tol", "0", "--digits", "30", "--json"],
        stdout=subprocess.PIPE,
        stderr=stream,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert "solve: step" in read_until(reader, "solve: step", 60)
            process.send_signal(signal.SIGINT)
            assert (process.communicate(timeout=30)[0], process.returncode) == (b"", 130)
        finally:
            process.kill()


def test_work_goes_on_with_a_closed_or_missing_stream(monkeypatch):
    (closed := io.StringIO()).close()
    for stream in (closed, None, object()):
        monkeypatch.setattr(sys, "stderr", stream)
        assert mv.solve(QUEUE).converged
