"""`recover` and `denoise`: arrays in, a Result out."""

from dataclasses import replace
from typing import Any

import numpy as np

from shm_cli import engines
from shm_cli.engines.loop import Progress
from shm_cli.method import Method
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.dense import Dense
from shm_cli.operators.identity import Identity
from shm_cli.problem import Problem
from shm_cli.result import Result


def recover(
    readings: Array,
    operator: Any,
    shape: Shape | None = None,
    *,
    method: Method | str = "amp",
    spikes: bool = False,
    noise_std: float | None = None,
    std: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Recover a picture from linear readings of it."""
    if not isinstance(operator, Operator):
        assert shape is not None
        operator = Dense(operator, shape)
    if isinstance(method, str):
        method = Method.parse(method)
    readings = np.asarray(readings, dtype=np.float64).ravel()
    flat = operator.forward(np.ones(operator.shape)).astype(np.float64)
    mean = flat @ readings / (flat @ flat)
    readings = readings - mean * flat
    probe = operator.forward(np.random.default_rng(0).standard_normal(operator.shape))
    scale = float(np.linalg.norm(readings) / np.linalg.norm(probe)) or 1.0
    level = None if noise_std is None else noise_std / scale
    problem = Problem(operator, readings / scale, level, spikes, std)
    result = engines.solve(problem, method, np.random.default_rng(seed), progress)
    return replace(
        result,
        picture=mean + scale * result.picture.astype(np.float64),
        noise_std=scale * result.noise_std,
        predicted_mse=result.predicted_mse and scale**2 * result.predicted_mse,
        std=None if result.std is None else scale * result.std,
        spikes=None if result.spikes is None else scale * result.spikes,
    )


def denoise(
    picture: Array,
    *,
    method: Method | str = "amp",
    spikes: bool = True,
    noise_std: float | None = None,
    std: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Remove Gaussian and spiky noise from a picture."""
    result = recover(
        picture,
        Identity(picture.shape),
        method=method,
        spikes=spikes,
        noise_std=noise_std,
        std=std,
        seed=seed,
        progress=progress,
    )
    return replace(
        result, spikes=None if result.spikes is None else result.spikes.reshape(picture.shape)
    )
