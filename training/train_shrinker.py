"""Fit the shrinker to pictures with Gaussian noise, by squared error alone."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from training.crops import Crops
from training.optimise import optimise
from training.shrinker import Shrinker

STEPS = 16_000
BATCH, SIDE = 8, 64
STAGE_WEIGHTS = (0.1, 0.1, 0.8)
# Quantiles of the noise level, in 255ths of the range. Most lie where recoveries come to rest.
LEVELS = ((0.0, 0.08, 0.9, 0.98, 1.0), np.log((0.7, 3, 55, 130, 400)))


def train(crops: Crops, steps: int, rng: Generator) -> nn.Module:
    network = Shrinker().to(memory_format=torch.channels_last)
    compiled = torch.compile(network)

    def loss_of_a_batch() -> Tensor:
        quantiles = (np.arange(BATCH) + rng.random(BATCH)) / BATCH
        level = np.exp(np.interp(quantiles, *LEVELS)).reshape(BATCH, 1, 1, 1) / 255
        clean = torch.tensor((crops.batch(BATCH, SIDE, rng) - 0.5) / level, dtype=torch.float32)
        noisy = clean + torch.from_numpy(rng.standard_normal(clean.shape, dtype=np.float32))
        # The logarithm weighs easy and hard crops alike, as PSNR does.
        return sum(
            weight * torch.log((estimate - clean).square().mean((1, 2, 3)) + 0.05).mean()
            for weight, estimate in zip(STAGE_WEIGHTS, compiled(noisy), strict=True)
        )

    optimise("shrinker", network, loss_of_a_batch, steps)
    return network
