"""Approximate message passing, for random operators: D-AMP and OAMP."""
