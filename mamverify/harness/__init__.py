"""Runs algorithms and measures them: the one driver, traces, sweeps and stored results."""
