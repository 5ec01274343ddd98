"""Counts and locates the zeros of quasipolynomials, in ball arithmetic."""
