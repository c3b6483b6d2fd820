"""Stochastic fluid models, and the Riccati equations that are rescalings of them."""
