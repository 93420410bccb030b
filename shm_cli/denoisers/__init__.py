"""Denoisers: a noisy picture and its noise level in, a cleaner picture out."""
