"""Searches over the symbols of a template: on a fast surrogate, then on the exact loop."""
