"""Formulas: special functions, roots, partial fractions and Laplace pairs, in SymPy."""
