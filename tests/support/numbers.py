"""Comparisons in exact arithmetic, which share no code with the harness."""

import math
from fractions import Fraction

import numpy as np


def fraction(number):
    if hasattr(number, "_mpf_"):
        sign, mantissa, exponent, _ = number._mpf_
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(number)


def fractions(matrix):
    """An ndarray, an mpmath matrix, nested lists or one number, as an array of fractions."""
    values = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    return np.atleast_2d(np.frompyfunc(fraction, 1, 1)(np.array(values, dtype=object)))


def floats(matrix):
    """An ndarray or an mpmath matrix as a float64 or complex128 array."""
    values = np.array(matrix.tolist(), dtype=complex)
    return values if values.imag.any() else values.real


def _digits(error):
    return math.log10(error.denominator) - math.log10(error.numerator) if error else math.inf


def correct_digits(answer, truth):
    answer, truth = fractions(answer), fractions(truth)
    assert answer.shape == truth.shape
    return _digits(abs(answer - truth).max() / abs(truth).max())


def entrywise_digits(answer, truth):
    answer, truth = fractions(answer), fractions(truth)
    assert answer.shape == truth.shape
    nonzero = truth != 0
    return _digits(abs((answer - truth)[nonzero] / truth[nonzero]).max())
