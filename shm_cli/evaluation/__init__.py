"""Scoring results: metrics, figures, reports and the gate."""
