"""Fit the denoiser of `--effort best`: the finished one, with a deeper last stage."""

from pathlib import Path

import torch
from numpy.random import Generator
from torch import Tensor

from training.crops import Crops
from training.denoiser import Denoiser
from training.optimise import optimise
from training.photographs import CACHE
from training.train_denoiser import as_tensors, error_loss, grey_batch, head_loss, write_exit

STEPS, SIDE, RATE = 30_000, 80, 8e-4


def train(crops: Crops, steps: int, rng: Generator) -> Denoiser:
    network = Denoiser()
    network.load_state_dict(torch.load(CACHE / "denoiser.pt"))
    network.deepen()
    compiled = torch.compile(network.to(memory_format=torch.channels_last))

    def loss_of_a_batch() -> Tensor:
        clean, noisy, variance, spectrum, gain = as_tensors(grey_batch(crops, SIDE, rng))
        estimates, uncertainties = compiled(noisy, variance, spectrum, gain)
        error = estimates[-1] - clean
        of_head = head_loss(uncertainties[-1], error.detach(), noisy - clean, variance)
        return error_loss(error) + of_head

    optimise("deep_denoiser", network, loss_of_a_batch, steps, rng, RATE)
    return network


def export(network: Denoiser, folder: Path) -> None:
    write_exit(network, "deep", 3, folder)
