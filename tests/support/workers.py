"""Sparing a test the second that a worker's process takes to start."""

from mamverify.experiments import bench
from mamverify.experiments.packing import Parcel
from mamverify.experiments.worker import Here


def work_here(monkeypatch):
    """Audits then call their function, and no copy of it, in this process."""
    monkeypatch.setattr(bench, "Worker", Here)
    monkeypatch.setattr(Parcel, "of", lambda _given, choice: choice)
