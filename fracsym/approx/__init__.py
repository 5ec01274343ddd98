"""Fractional model in, rational or discrete model out."""
