"""Numerical tools that the models need, and that know no family."""
