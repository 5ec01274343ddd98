"""Expressions and filters, lowered to the kernel."""
