"""Fit the network that tells hits from the scene, on simulated frames."""

from collections import deque
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from shm_cli.noise.spikes.relief import FEATURES, measure
from shm_cli.noise.spikes.survey import survey
from shm_cli.numerics.arrays import Array
from training import spiky_frames
from training.crops import Crops
from training.export import write_onnx
from training.hits import log_uniform
from training.optimise import optimise

STEPS, BATCH = 9000, 8
FRESH, REMEMBERED = 4, 4000  # Simulating a frame takes longer than learning from it.
FINE, MIDDLE, COARSE = 32, 32, 48
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.conv = nn.Conv2d(width, width, 3, padding=1)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.conv(features).relu_()


class Detector(nn.Module):
    """A small U-Net from a relief's features to log odds. Sides must be multiples of 4."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(
            nn.Conv2d(FEATURES, FINE, 3, padding=1),
            nn.ReLU(True),
            nn.Conv2d(FINE, FINE, 1),
            nn.ReLU(True),
        )
        self.middle = nn.Sequential(nn.Conv2d(FINE, MIDDLE, 2, 2), nn.ReLU(True), Residual(MIDDLE))
        self.coarse = nn.Sequential(
            *(
                nn.Conv2d(MIDDLE, COARSE, 2, 2),
                nn.ReLU(True),
                *(Residual(COARSE) for _ in range(3)),
            ),
            *(nn.Conv2d(COARSE, MIDDLE, 1), nn.Upsample(scale_factor=2)),
        )
        self.up = nn.Sequential(
            Residual(MIDDLE), nn.Conv2d(MIDDLE, FINE, 1), nn.Upsample(scale_factor=2)
        )
        self.head = nn.Sequential(
            *(nn.ReLU(True), nn.Conv2d(FINE, FINE, 3, padding=1), nn.ReLU(True)),
            *(nn.Conv2d(FINE, FINE, 1), nn.ReLU(True), nn.Conv2d(FINE, 1, 1)),
        )

    def forward(self, features: Tensor) -> Tensor:
        fine = self.fine(features)
        middle = self.middle(fine)
        # Hits are rare, and the odds must reach far to either side.
        return 4 * self.head(fine + self.up(middle + self.coarse(middle))) - 5


def train(crops: Crops, steps: int, rng: Generator) -> nn.Module:
    network = Detector().to(memory_format=torch.channels_last)
    recent: deque[tuple[Array, Array, Array]] = deque(maxlen=REMEMBERED)

    def loss_of_a_batch() -> Tensor:
        batch = [_example(crops, rng) for _ in range(FRESH)]
        recent.extend(batch)
        for number in rng.integers(len(recent), size=BATCH - FRESH):
            axes = [(-1,), (-2,), (-1, -2)][rng.integers(3)]
            batch.append(tuple(np.flip(each, axes) for each in recent[number]))
        features, hit, weight = (
            torch.from_numpy(np.array(each, np.float32)) for each in zip(*batch, strict=True)
        )
        with torch.autocast("cpu", enabled=HAS_BFLOAT16):
            odds = network(features.contiguous(memory_format=torch.channels_last))[:, 0].float()
        return 100 * functional.binary_cross_entropy_with_logits(odds, hit, weight)

    optimise("spikes", network, loss_of_a_batch, steps, rng, rate=4e-3)
    return network


def export(network: nn.Module, folder: Path) -> None:
    inputs = {"features": torch.zeros(1, FEATURES, 32, 32)}
    path = folder / "noise" / "spikes" / "detector.onnx"
    write_onnx(network, inputs, ["log_odds"], {"features": [2, 3]}, path)


def _example(crops: Crops, rng: Generator) -> tuple[Array, Array, Array]:
    """A frame's features, where it was hit, and how much each pixel counts."""
    frame, added = spiky_frames.draw(crops, rng)
    picture, seen = frame.noisy + added, _seen(rng)
    whole = survey(picture, seen)
    # The frame is a small part of a picture, whose other parts may be darker or brighter.
    if not frame.scientific and rng.random() < 0.7:
        whole = whole._replace(dark=rng.uniform(0, 0.1), span=rng.uniform(0.7, 1) + 4 * whole.noise)
    elif rng.random() < 0.3:
        whole = whole._replace(span=whole.span * log_uniform(0.3, 10, rng))
    if frame.photon and rng.random() < 0.7:
        whole = whole._replace(quantum=frame.photon * log_uniform(0.5, 2, rng))
    height = np.abs(added) / np.maximum(frame.level, 0.02 * (not frame.scientific))
    # A hit that drowns in the noise counts neither way, and a crowd of hits counts for less.
    hit = height > 2.5
    weight = (seen & (hit | (height < 1))) / np.sqrt(1 + hit.sum() / 60)
    return measure(picture, seen, whole).features(), hit, weight


def _seen(rng: Generator) -> Array:
    """Mostly all pixels. Else some are missing: at random, in a column or beyond an edge."""
    y, x, side = spiky_frames.Y, spiky_frames.X, spiky_frames.SIDE
    seen, lot = np.ones((side, side), dtype=bool), rng.random()
    if lot < 0.06:
        seen = rng.random(seen.shape) > rng.uniform(0, 0.8)
    elif lot < 0.09:
        seen[:, rng.integers(side, size=2)] = False
    elif lot < 0.12:
        seen = np.hypot(y - rng.uniform(0, side), x - rng.uniform(0, side)) < rng.uniform(25, 50)
    return seen if rng.random() < 0.5 else seen.T
