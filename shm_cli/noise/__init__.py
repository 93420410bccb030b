"""Noise models, and how each is inferred. Each model has a line in `core/catalogue.py`."""
