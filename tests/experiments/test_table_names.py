"""A checked table knows the quantities of every law, although laws are loaded on demand."""

import subprocess
import sys

import pytest


@pytest.mark.slow
def test_a_fresh_process_reads_a_heading_that_only_a_queue_offers(tmp_path):
    (path := tmp_path / "paper.csv").write_text("arrivals,service,wait.mean\n1,2,0.500\n")
    command = [sys.executable, "-m", "mamverify", "table", "queue", "--check", str(path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
