"""The symbols that all formulas share."""

import sympy

# Not positive: that would simplify wrongly in the left half-plane.
s = sympy.Symbol("s")
z = sympy.Symbol("z")
t = sympy.Symbol("t", positive=True)

# The bound variable of polynomials in s^q. The fixed index makes it the same in every process.
W = sympy.Dummy("w", dummy_index=1)
