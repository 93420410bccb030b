"""Fit the network that forecasts a noisy pixel from its neighbours, some of them missing."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from shm_cli.noise.spikes.blind_spot import OFFSETS, REACH, describe
from shm_cli.numerics.arrays import Array
from training.crops import Crops
from training.optimise import optimise

STEPS = 24_000
BATCH, SIDE, CROPS = 2048, 24, 512
WIDTHS = (2 * len(OFFSETS), 160, 112, 64, 9)


def build() -> nn.Sequential:
    layers = [layer for pair in pairwise(WIDTHS) for layer in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def train(crops: Crops, steps: int, rng: Generator) -> nn.Module:
    network = build()
    batches = _batches(crops, rng)

    def loss_of_a_batch() -> Tensor:
        features, target = map(torch.from_numpy, next(batches))
        log_weight, mean, log_scale = network(features).T.contiguous().chunk(3)
        log_scale = log_scale.clamp(-5, 6)
        distance = ((target - mean) * torch.exp(-log_scale)).abs()
        log_density = -distance - 2 * functional.softplus(-distance) - log_scale
        return -torch.logsumexp(log_weight.log_softmax(0) + log_density, 0).mean()

    optimise("neighbours", network, loss_of_a_batch, steps, rng)
    return network


def export(network: nn.Module, folder: Path) -> None:
    arrays = {}
    for number, layer in enumerate(list(network.children())[::2]):
        arrays[f"matrix{number}"] = layer.weight.detach().numpy().T.copy()
        arrays[f"bias{number}"] = layer.bias.detach().numpy()
    path = folder / "noise" / "spikes" / "neighbours.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **arrays)


def _batches(crops: Crops, rng: Generator) -> Iterator[tuple[Array, Array]]:
    while True:
        scenes = np.stack([_scene(crop[0], rng) for crop in crops.batch(CROPS, SIDE, rng)], axis=1)
        noisy, spiky, seen = scenes.reshape(3, -1).astype(np.float32)
        inner = np.zeros((CROPS, SIDE, SIDE), dtype=bool)
        inner[:, REACH:-REACH, REACH:-REACH] = True
        pixels = rng.permutation(np.flatnonzero(inner.ravel() & np.isfinite(noisy)))
        for chosen in np.array_split(pixels, len(pixels) // BATCH):
            around = chosen[:, None] + OFFSETS @ (SIDE, 1)
            features, centre, spread = describe(spiky[around], seen[around], 0.3 / 255)
            yield features, (noisy[chosen] - centre) / spread


def _scene(clean: Array, rng: Generator) -> Array:
    """A noisy crop (NaN outside the picture), the same with stray spikes, and what is seen."""
    clean = clean.copy()
    outside = np.zeros(clean.shape, dtype=bool)
    for turn in range(4):
        if rng.random() < 0.08:
            edge = rng.integers(REACH, 2 * REACH)
            np.rot90(outside, turn)[:edge] = True
            if rng.random() < 0.3:  # Scanned and cropped pictures often have a dark or pale rim.
                rim = np.rot90(clean, turn)[edge]
                rim[:] = rim * rng.choice([0, rng.random()]) + rng.choice([0, 0, rng.random()])
    noisy = clean + np.exp(rng.uniform(np.log(0.5), np.log(40))) / 255 * rng.normal(
        size=clean.shape
    )
    stray = rng.random(clean.shape) < rng.choice([0, 0, 0.01, 0.05])
    spiky = noisy + stray * rng.uniform(-1, 1, clean.shape) * rng.choice([0.3, 1])
    seen = rng.random(clean.shape) >= rng.choice([0, 0, 0.02, 0.05, 0.12, 0.3, 0.6])
    return np.stack([np.where(outside, np.nan, noisy), spiky, seen & ~outside])
