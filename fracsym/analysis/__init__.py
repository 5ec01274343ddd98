"""Questions about a model: poles, stability, norms and responses."""
