"""Numerical inverse Laplace transforms, with error estimates.

A transform F = sum of F_k(s) exp(-k L s) is integrated up the Bromwich line to a corner P above the
singularities of the F_k. From P, the terms whose delay has passed leave on a ray to the left, and
the others on a ray to the right. No pole needs to be located. The result is tabulated on panels
that depend on the transform alone, so a value does not depend on which others are asked for.
"""
