"""Spikes: rare, large errors in a picture's pixels or in compressive readings."""

from shm_cli.noise.spikes.blind_spot import fill, predict
from shm_cli.noise.spikes.detector import find_spikes

__all__ = ["fill", "find_spikes", "predict"]
