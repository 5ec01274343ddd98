"""A model along the imaginary axis: the machinery behind margins, norms and plots."""
