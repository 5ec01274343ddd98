"""A filter's output from its expanded difference equation, in integers with thousands of bits."""

import warnings

import mpmath
import numpy as np
from flint import fmpz

import fracsym as fs


def precise_output(Gd, x, digits=150):
    bits = int(3.3 * digits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.AccuracyWarning)
        sides = Gd.coefficients(digits=digits)
    num, den = (
        [(k, fmpz(int(mpmath.ldexp(c, bits)))) for k, c in enumerate(side) if c] for side in sides
    )
    inputs, outputs = [fmpz(int(mpmath.ldexp(float(value), bits))) for value in x], []
    for n in range(len(inputs)):
        total = sum(c * inputs[n - k] for k, c in num if k <= n)
        total -= sum(c * outputs[n - k] for k, c in den[1:] if k <= n)
        outputs.append(total >> bits)
    return np.array([int(value) / (1 << bits) for value in outputs])


def peak_error(y, reference):
    return abs(y - reference).max() / abs(reference).max()
