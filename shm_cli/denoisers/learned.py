"""The learned tree shrinkage. `training/denoiser.py` defines the network."""

from functools import partial
from pathlib import Path

import numpy as np

from shm_cli.denoisers.base import Estimate, Levels, Prior
from shm_cli.denoisers.tiling import Tiled
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.networks import load_network

WEIGHTS = Path(__file__).parent / "weights"


def make() -> Prior:
    """The `quick` network is the first stage of the `full` one, and `deep` adds to its last."""
    quick, full = (
        Tiled(partial(_denoise_tile, name, False), partial(_denoise_tile, name, True))
        for name in ("quick", "full")
    )
    return Prior(quick, full, learned=True, deep=Tiled(_deep_tile))


def file_name(name: str, guided: bool, in_8_bits: bool) -> str:
    return f"{name}{'-guided' * guided}{'-8bit' * in_8_bits}.onnx"


def _deep_tile(tile: Array, levels: Levels, guide: Array | None) -> Estimate:
    """The deep network takes no guide, and a guide gains more than depth does."""
    return _denoise_tile("deep" if guide is None else "full", False, tile, levels, guide)


def _denoise_tile(
    name: str, in_8_bits: bool, tile: Array, levels: Levels, guide: Array | None
) -> Estimate:
    inputs = {
        "noisy": tile[None, None],
        "variance": np.asarray(levels.variance)[None, None],
        "spectrum": levels.bands.reshape(1, 64, 1, 1),
        "gain": np.full((1, 1, 1, 1), levels.gain),
    }
    if guide is not None:
        inputs["guide"] = guide[None, None]
    network = load_network(WEIGHTS / file_name(name, guide is not None, in_8_bits))
    mean, uncertainty = network(**inputs)
    log_variance, logit = uncertainty[0].clip(-12, 4)
    return Estimate(mean[0, 0], levels.variance * np.exp(log_variance), 1 / (1 + np.exp(-logit)))
