"""Fit the denoiser to simulated detectors by squared error alone, and its heads by likelihood."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from shm_cli.denoisers.learned import file_name
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines, smooth
from training import camera, detectors, synthetic
from training.crops import Crops
from training.denoiser import Denoiser, Exit
from training.detectors import Exposure
from training.export import write_onnx
from training.optimise import optimise

STEPS = 28_000
GREY, SIDE = 6, 64  # A batch also holds one scene's brightness, and another's colour.
STAGE_WEIGHTS = (0.1, 0.05, 0.85)
# Quantiles of the noise level, in 255ths of the range. Most lie where recoveries come to rest.
LEVELS = ((0.0, 0.08, 0.9, 0.98, 1.0), np.log((0.7, 3, 55, 130, 400)))
DETECTORS = {
    detectors.white: 0.55,
    detectors.correlated: 0.22,
    detectors.photons: 0.16,
    detectors.uneven: 0.07,
}


def train(crops: Crops, steps: int, rng: Generator) -> Denoiser:
    network = Denoiser().to(memory_format=torch.channels_last)
    compiled = torch.compile(network)
    # A colour plane waits for a step, so that its guide is what the network made of the brightness.
    waiting, guide = _channels(crops, rng)[1], torch.zeros(1, 1, SIDE, SIDE)

    def loss_of_a_batch() -> Tensor:
        nonlocal waiting, guide
        brightness, colour = _channels(crops, rng)
        batch = [*grey_batch(crops, SIDE, rng), brightness, waiting]
        clean, noisy, variance, spectrum, gain = as_tensors(batch)
        estimates, uncertainties = compiled(noisy, variance, spectrum, gain, guide)
        waiting, guide = colour, torch.empty_like(guide).copy_(estimates[-1][GREY].detach())

        loss = sum(
            weight * error_loss(estimate - clean)
            for weight, estimate in zip(STAGE_WEIGHTS, estimates, strict=True)
        )
        for estimate, uncertainty in zip(estimates[::2], uncertainties, strict=True):
            loss += head_loss(uncertainty, estimate.detach() - clean, noisy - clean, variance)
        return loss

    optimise("denoiser", network, loss_of_a_batch, steps, rng)
    return network


def export(network: Denoiser, folder: Path) -> None:
    """Save the first stage as `quick` and all three as `full`. Large pictures get 8 bits."""
    for guided, in_8_bits in product((False, True), repeat=2):
        write_exit(network, "quick", 1, folder, guided, in_8_bits)
        write_exit(network, "full", 3, folder, guided, in_8_bits)


def write_exit(
    network: Denoiser,
    name: str,
    stages: int,
    package: Path,
    guided: bool = False,
    in_8_bits: bool = False,
) -> None:
    plane = torch.ones(1, 1, 32, 32)
    inputs = {"noisy": plane, "variance": plane, "spectrum": torch.ones(1, 64, 1, 1)}
    inputs |= {"gain": torch.zeros(1, 1, 1, 1)} | ({"guide": plane} if guided else {})
    sizes = {key: [2, 3] for key in inputs if inputs[key] is plane}
    examples = [{key: each[key] for key in inputs} for each in _calibration()] if in_8_bits else []
    path = package / "denoisers" / "weights" / file_name(name, guided, in_8_bits)
    write_onnx(Exit(network, stages), inputs, ["mean", "uncertainty"], sizes, path, examples)


def _calibration() -> Iterator[dict[str, Array]]:
    """Synthetic scenes through each detector, at levels from the lowest to the highest."""
    rng = np.random.default_rng(0)
    for level, detector in product(np.geomspace(0.002, 0.5, 5), DETECTORS):
        scene = synthetic.dead_leaves(rng)[:SIDE, :SIDE].astype(np.float32)
        clean, *inputs = (each.numpy() for each in as_tensors([detector(scene, level, rng)]))
        yield dict(
            zip(("noisy", "variance", "spectrum", "gain", "guide"), (*inputs, clean), strict=True)
        )


def error_loss(error: Tensor) -> Tensor:
    """The logarithm weighs easy and hard crops alike, as PSNR does."""
    return torch.log(error.square().mean((1, 2, 3)) + 0.03).mean()


def head_loss(uncertainty: Tensor, error: Tensor, noise: Tensor, variance: Tensor) -> Tensor:
    log_variance, divergence = uncertainty.chunk(2, dim=1)
    misfit = (error.square() / variance + 1e-4) * torch.exp(-log_variance)
    # The likelihood is Gaussian, but for rare errors so large that they would swamp a batch.
    misfit = misfit.clamp(max=50) + 50 * torch.log(misfit.clamp(min=50) / 50)
    # By Stein's lemma the mean of this is the divergence.
    kept = (error * noise / variance).clamp(-30, 30)
    entropy = functional.softplus(divergence) - kept * divergence
    return 0.05 * (log_variance + misfit + 4 * entropy).mean()


def grey_batch(crops: Crops, side: int, rng: Generator) -> list[Exposure]:
    quantiles = (np.arange(GREY) + rng.random(GREY)) / GREY
    return [_grey(crops, side, _level(each), rng) for each in quantiles]


def _level(quantile: float) -> float:
    return float(np.exp(np.interp(quantile, *LEVELS))) / 255


def _grey(crops: Crops, side: int, level: float, rng: Generator) -> Exposure:
    detector = list(DETECTORS)[rng.choice(len(DETECTORS), p=list(DETECTORS.values()))]
    # Microscopes and telescopes mostly sample more finely than their optics resolve.
    if rng.random() < (0.5 if detector is detectors.photons else 0.06):
        return detector(crops.magnified(side, np.exp(rng.uniform(0.2, 1.8)), rng), level, rng)
    return detector(crops.grey(side, rng), level, rng)


def _channels(crops: Crops, rng: Generator) -> tuple[Exposure, Exposure]:
    """The leading component of a scene with several channels, and one of the others."""
    level, other, kind = _level(rng.uniform(0.05, 0.95)), rng.integers(1, 3), rng.random()
    if kind < 0.15:  # Dyes, each of which marks its own things, apart or mixed.
        dyes = [crops.magnified(SIDE, rng.uniform(1, 3), rng) for _ in range(2)]
        angle = rng.choice([0, rng.uniform(-0.8, 0.8)])
        first, second = _mix(
            [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]], dyes
        )
        detector = detectors.white if angle else detectors.photons
        return detector(first, level, rng), detector(second, level, rng)
    scene = crops.colour(SIDE, rng)
    if kind < 0.5:
        clean, noisy = (_mix(cosines(3), each) for each in camera.photograph(scene, rng))
        brightness = smooth(noisy[0], 2)
        first, second = (detectors.measured(clean[k], noisy[k], brightness) for k in (0, other))
        return first, second
    clean = _mix(cosines(3), scene[rng.permutation(3)])
    return detectors.white(clean[0], level, rng), detectors.white(clean[other], level, rng)


def _mix(matrix: Array | list[list[float]], planes: Array | list[Array]) -> Array:
    return np.tensordot(matrix, planes, axes=1)


def as_tensors(batch: list[Exposure]) -> list[Tensor]:
    """The fields of a batch, with each crop in units of its own noise level."""
    rows = []
    for clean, noisy, variance, spectrum, gain in batch:
        unit, mean = np.sqrt(variance.mean()), clean.mean()
        planes = (clean - mean) / unit, (noisy - mean) / unit, variance / unit**2
        constants = np.maximum(spectrum, 1e-4).reshape(64, 1, 1), np.full((1, 1, 1), gain / unit)
        rows.append([*(plane[None] for plane in planes), *constants])
    return [torch.tensor(np.array(field), dtype=torch.float32) for field in zip(*rows, strict=True)]
