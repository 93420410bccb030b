"""Spikes: rare, large errors in single pixels or readings."""
