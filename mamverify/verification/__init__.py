"""Proven references, verdicts on answers, and exact checks of the theory."""
