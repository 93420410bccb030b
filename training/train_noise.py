"""Fit the noise network to simulated detectors and cameras, whose noise is known."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from torch import Tensor
from torch.nn import functional

from shm_cli.noise import patches
from shm_cli.noise.features import features
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines, smooth
from training import camera, detectors, textures
from training.crops import Crops
from training.export import write_onnx
from training.noise import TRAITS, NoiseNetwork
from training.optimise import optimise

STEPS = 10_000
BATCH, SCENES_A_STEP = 32, 2.0
# The sides of the pictures, how common each is, and how many of its patches a step sees.
SIZES = {32: (0.06, 9), 64: (0.14, 36), 112: (0.35, 80), 176: (0.45, 96)}


class Example(NamedTuple):
    """A plane's features, then the truth: log variances, the spectrum, and the three verdicts."""

    energy: Array
    traits: Array
    place: Array
    level: Array
    spectrum: Array
    kind: Array


def train(crops: Crops, steps: int, rng: Generator) -> NoiseNetwork:
    network = NoiseNetwork()
    pools = {
        side: [
            example
            for _ in range(int(share * steps * SCENES_A_STEP) + 2)
            for example in _examples(crops, side, rng)
        ]
        for side, (share, _) in SIZES.items()
    }

    def loss_of_a_batch() -> Tensor:
        side = rng.choice(list(SIZES), p=[share for share, _ in SIZES.values()])
        chosen = [pools[side][number] for number in rng.integers(len(pools[side]), size=BATCH)]
        return _loss(network, *_tensors(chosen, SIZES[side][1], rng))

    optimise("noise", network, loss_of_a_batch, steps, rng, 3e-3)
    return network


def export(network: NoiseNetwork, folder: Path) -> None:
    inputs = {"energy": torch.ones(1, 9, 64), "traits": torch.ones(1, 9, TRAITS)}
    inputs["place"] = torch.ones(1, 9)
    path = folder / "noise" / "weights" / "noise.onnx"
    write_onnx(
        network, inputs, ["level", "spectrum", "verdict"], {key: [1] for key in inputs}, path
    )


def _loss(network: NoiseNetwork, *batch: Tensor) -> Tensor:
    *inputs, true_level, true_spectrum, kind = batch
    level, spectrum, verdict = network(*inputs)
    # A band that holds next to none of the noise need not be known well.
    in_bands = torch.log((spectrum.exp() + 0.03) / (true_spectrum + 0.03))
    error = (level - true_level)[:, :, None] + in_bands[:, None]
    weight = torch.sqrt(true_spectrum + 0.3)
    size = error.abs().mean(1)
    size = (size * weight).sum(1) / weight.sum(1)
    return (
        (2 * torch.sqrt(size + 0.02) + 0.2 * size).mean()
        + 0.3 * functional.binary_cross_entropy_with_logits(verdict[:, :3], kind)
        + 0.05 * (verdict[:, 3] + size.detach() * torch.exp(-verdict[:, 3])).mean()
    )


def _examples(crops: Crops, side: int, rng: Generator) -> Iterator[Example]:
    planes = _photograph(crops, side, rng) if rng.random() < 0.22 else [_frame(crops, side, rng)]
    for noisy, brightness, sibling, variance, spectrum, kind in planes:
        trust = np.ones_like(noisy)
        if rng.random() < 0.12:  # Spikes, with their neighbours standing in.
            trust = (rng.random(noisy.shape) > rng.uniform(0, 0.25)).astype(float)
            noisy = np.where(trust, noisy, smooth(noisy * trust) / (smooth(trust) + 1e-9))
        corners = patches.telling(noisy, trust, 160)
        if len(corners.rows) >= 4:
            inputs, unit = features(patches.describe(noisy, trust, corners, brightness, sibling))
            level = np.log(corners.cut(variance).mean(axis=(1, 2)) / unit)
            fields = *inputs, level, spectrum, np.array(kind)
            yield Example(*(field.astype(np.float16) for field in fields))


def _photograph(crops: Crops, side: int, rng: Generator) -> Iterator[tuple]:
    """A channel of a camera's picture, its brightness, and one of its colour differences."""
    small = round(side / rng.choice([1, rng.uniform(1, 2), rng.uniform(1.5, 3.5)]))
    scene = torch.tensor(crops.colour(small, rng).copy())[None]
    scene = functional.interpolate(scene, (side, side), mode="bicubic")[0].clamp(0, 1).numpy()
    scene = scene * np.clip(textures.any_texture(side, rng), 0, 1) if rng.random() < 0.25 else scene
    clean, noisy = camera.photograph(scene, rng)
    if rng.random() < 0.4:  # Blotches of colour, which a camera's own denoising leaves.
        noise, width = noisy - clean, rng.uniform(1.2, 5)
        blotches = gaussian_filter(rng.standard_normal(noise.shape), (0, width, width))
        size = np.sqrt(smooth(np.mean(noise**2, axis=0), 12)) * rng.uniform(0.1, 0.6)
        noisy = np.round(255 * (noisy + size * blotches / blotches.std()).clip(0, 1)) / 255
    if rng.random() < 0.4:  # A print's look: black is crushed, and the middle tones are steeper.
        black, power = rng.uniform(0, 0.15), rng.uniform(1, 1.6)
        clean, noisy = ((each - black).clip(0) ** power / (1 - black) for each in (clean, noisy))
        noisy = np.round(255 * noisy.clip(0, 1)) / 255
    luma, _, magenta = np.tensordot(cosines(3), noisy, axes=1)
    rows = np.eye(3)[rng.integers(3)], cosines(3)[0], cosines(3)[rng.integers(1, 3)]
    for row, sibling in zip(rows, (None, magenta, luma), strict=True):
        truth, plane = np.tensordot(row, clean, axes=1), np.tensordot(row, noisy, axes=1)
        brightness = plane if sibling is None else luma
        exposure = detectors.measured(truth, plane, smooth(brightness, 4))
        yield plane, brightness, sibling, exposure.variance, exposure.spectrum, (False,) * 3


def _frame(crops: Crops, side: int, rng: Generator) -> tuple:
    """A detector's frame: noise that is white or not, and that grows with brightness or not."""
    white, constant = rng.random() < 0.75, rng.random() < 0.55
    factor = np.exp(rng.uniform(0, 2)) if rng.random() < (0.15 if constant else 0.5) else 1
    clean = crops.magnified(side, factor, rng).clip(0).astype(float)
    if rng.random() < 0.35:  # A texture that covers the scene, or is all of it.
        clean = rng.choice([0, 0.3, 1]) * (clean - 0.6) + 0.6
        clean = (clean * textures.any_texture(side, rng)).clip(0)
    level = np.exp(np.interp(rng.random(), (0, 0.15, 0.93, 1), np.log((0.15, 2.5, 50, 150)))) / 255
    if constant:
        variance = np.full_like(clean, level**2)
        noise = level * rng.standard_normal(clean.shape)
    else:
        clean, noise, variance = _counts(clean, 2 * level**2, rng)
    spectrum = detectors.WHITE
    if not white:
        power = _power(side, rng)
        noise, spectrum = detectors.filtered(noise, power), detectors.in_bands(power)
    noisy = clean + noise
    if rng.random() < 0.3 and np.sqrt(variance.min()) > 1.5 / 255:
        noisy = np.round(255 * noisy.clip(0, max(1, clean.max()))) / 255
    return noisy, noisy, None, variance, spectrum, (white, constant, True)


def _counts(clean: Array, gain: float, rng: Generator) -> tuple[Array, Array, Array]:
    """A scene in photons of size `gain`, often on a dark ground; its noise; and the variance."""
    if rng.random() < 0.55:
        clean = (clean - np.quantile(clean, rng.uniform(0, 0.7))).clip(0) ** rng.uniform(1, 2)
        clean = clean / max(clean.max(), 0.1)
    clean = clean + np.exp(rng.uniform(-7, -2))
    read_noise = gain * rng.choice([0, rng.uniform(0, 1), rng.uniform(0, 5)])
    counts = rng.poisson(clean / gain).astype(float)
    excess = rng.choice([0, 0, rng.uniform(0.05, 1)])  # A multiplier's photons differ in size.
    if excess:
        counts = rng.gamma(counts / excess, excess)
    noise = gain * counts - clean + read_noise * rng.standard_normal(clean.shape)
    return clean, noise, gain * (1 + excess) * clean + read_noise**2


def _power(side: int, rng: Generator) -> Array:
    power = detectors.grain(side, np.exp(rng.uniform(-1.3, 0.45)), rng)
    if rng.random() < 0.15:  # A power law, or the halo that sharpening leaves.
        radius = np.hypot(*np.meshgrid(*[2 * np.pi * np.fft.fftfreq(side)] * 2))
        power = (radius + rng.uniform(0.2, 0.6)) ** rng.uniform(-2.5, 1)
        power /= power.mean()
    elif rng.random() < 0.2:  # A scanner's amplifier smears the noise along each line.
        power = power[:1].repeat(side, axis=0) / power[0].mean()
    floor = rng.choice([0, np.exp(rng.uniform(-6, 0))])
    return (power + floor) / (1 + floor)


def _tensors(examples: list[Example], count: int, rng: Generator) -> list[Tensor]:
    """A batch of `count` patches from each example, transposed or not."""
    rows = []
    for energy, traits, place, level, spectrum, kind in examples:
        some = np.resize(rng.permutation(len(energy)), count)
        bands = np.arange(64).reshape(8, 8).transpose(rng.permutation(2)).ravel()
        patch_fields = energy[some][:, bands], traits[some], place[some], level[some]
        rows.append((*patch_fields, spectrum[bands], kind))
    return [torch.tensor(np.array(field)).float() for field in zip(*rows, strict=True)]
