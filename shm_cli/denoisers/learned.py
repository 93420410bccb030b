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
    """The `quick` network is the first stage of the `full` one."""
    quick, full, in_8_bits = (partial(_denoise_tile, name) for name in ("quick", "full", "8bit"))
    return Prior(Tiled(quick), Tiled(full, in_8_bits), learned=True)


def _denoise_tile(name: str, tile: Array, levels: Levels, guide: Array | None) -> Estimate:
    inputs = {
        "noisy": tile[None, None],
        "variance": np.asarray(levels.variance)[None, None],
        "spectrum": levels.bands.reshape(1, 64, 1, 1),
        "gain": np.full((1, 1, 1, 1), levels.gain),
    }
    if guide is not None:
        name, inputs["guide"] = f"{name}-guided", guide[None, None]
    mean, uncertainty = load_network(WEIGHTS / f"{name}.onnx")(**inputs)
    log_variance, logit = uncertainty[0].clip(-12, 4)
    return Estimate(mean[0, 0], levels.variance * np.exp(log_variance), 1 / (1 + np.exp(-logit)))
