"""Noise models, and how each is inferred."""
