"""Closed forms of the integral behind the H2 norm.

With x = omega^q and u = exp(i q pi / 2), the squared norm of a sum of powers of s over D(s^q) is a
weighted sum of moments: integrals of x^(mu - 1) / (D(x u) D(x / u)) over x > 0.
"""
