"""Plug-and-play ADMM, which takes any operator."""
