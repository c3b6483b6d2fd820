"""A user's numpy code, run unchanged at any precision.

`running` is the way in. `rewriting` copies their functions so that every call and operator passes
through `calls`. Floats become the numbers and arrays of `values`, and numpy's functions their
`counterparts`. Whatever has none runs in float64, and its result is marked, so that it may be
tested or printed but may not reach the answer. Nothing of numpy's or the user's is ever changed.
"""
