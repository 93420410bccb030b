"""Infer how a picture's noise grows with brightness, and how it is correlated.

A sample of patches gives each one's noise variance: by a small network (`training/noise.py`), or
without weights from the finest detail of the calm ones. The simplest function of brightness that
fits them is the noise level function.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shm_cli.denoisers.base import Prior
from shm_cli.noise import white
from shm_cli.noise.features import features
from shm_cli.noise.model import Noise, Observed
from shm_cli.noise.patches import Patches, describe, telling
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.networks import load_network

WEIGHTS = Path(__file__).parent / "weights" / "noise.onnx"
FEWEST_PATCHES, MOST_FILLED = 9, 0.3
KNOTS = 10
MARGIN, LEAST_DOUBT = 2.5, 0.12
_FINE = np.add(*np.divmod(np.arange(64), 8)) >= 8


class Evidence(NamedTuple):
    """What the patches say.

    Attributes:
        variance: The noise's, in each patch.
        constant: Whether it is the same in all, but for chance.
        doubt: The expected error of a log variance.
    """

    variance: Array
    constant: bool
    spectrum: Array | None = None
    doubt: float = 0.0


def infer(observed: Observed, prior: Prior) -> Noise:
    patches = sample(observed)
    if patches is None:
        return white.infer(observed, prior)
    evidence = weigh(patches, prior.learned)
    if not evidence.constant:
        noise = _level_function(patches.brightness, evidence)
    elif prior.learned:
        noise = Noise.white(float(np.exp(np.log(evidence.variance).mean())))
    else:
        return white.infer(observed, prior)
    if evidence.spectrum is None:
        return noise
    # Correlated noise looks like texture, and in doubt the network takes it for texture.
    margin = math.exp(MARGIN * max(evidence.doubt - LEAST_DOUBT, 0))
    return replace(noise.times(margin), spectrum=evidence.spectrum)


def sample(observed: Observed) -> Patches | None:
    """The patches that tell of the noise, or None if there are too few, or they lack too much."""
    plane, trust, brightness, sibling, expected = observed
    corners = telling(plane, trust)
    if len(corners.rows) < FEWEST_PATCHES:
        return None
    patches = describe(plane, trust, corners, brightness, sibling)
    if patches.filled.mean() > MOST_FILLED:
        return None
    known = corners.cut(np.broadcast_to(expected, plane.shape)).mean(axis=(1, 2))
    return patches._replace(energy=patches.energy / known[:, None])


def weigh(patches: Patches, learned: bool) -> Evidence:
    return _by_network(patches) if learned else _by_calm_patches(patches)


def _by_network(patches: Patches) -> Evidence:
    inputs, unit = features(patches)
    outputs = load_network(WEIGHTS)(**{key: each[None] for key, each in inputs._asdict().items()})
    level, spectrum, (is_white, is_constant, _, doubt) = (each[0].astype(float) for each in outputs)
    bands = None if is_white > 0 else np.exp(spectrum)
    return Evidence(unit * np.exp(level), is_constant > 0, bands, float(np.exp(doubt)))


def _by_calm_patches(patches: Patches) -> Evidence:
    """The coarse bands pick the calm patches, and the fine ones, independent of them, measure."""
    fine = patches.energy[:, _FINE].mean(axis=1) / (1 - patches.filled)
    coarse = patches.energy[:, ~_FINE].mean(axis=1)
    variance = np.empty(len(fine))
    for group in _by_brightness(patches.brightness):
        calm = group[np.argsort(coarse[group])[: len(group) // 2 + 1]]
        variance[group] = np.median(fine[calm]) + 1e-30
    # Texture alone makes the groups differ, but seldom makes them rise together.
    rising = np.corrcoef(patches.brightness, variance)[0, 1] > 0.7 if np.ptp(variance) else False
    return Evidence(variance, not (rising and variance.max() > 2 * variance.min()))


def _level_function(brightness: Array, evidence: Evidence) -> Noise:
    """A rising line if one fits, as for a photon counter. A camera's tone curve bends it."""
    groups = _by_brightness(brightness)
    knots = np.array([brightness[group].mean(dtype=float) for group in groups])
    variance = np.array([evidence.variance[group].mean() for group in groups])
    if len(groups) < 3 or not (np.diff(knots) > 0).all():
        return Noise.white(float(evidence.variance.mean()))
    weight = np.sqrt([len(group) for group in groups]) / (variance + 0.1 * variance.mean())
    gain, constant = np.polyfit(knots, variance, 1, w=weight)
    misfit = (gain * knots + constant - variance) / (variance + 0.1 * variance.mean())
    if gain > 0 and np.sqrt(np.mean(misfit**2)) < (0.25 if evidence.spectrum is None else 0.08):
        return Noise.photon(float(gain), float(constant))
    return Noise(knots, variance)


def _by_brightness(brightness: Array) -> list[Array]:
    """Groups of patches, dark ones first. The bright ones are often few, and get small groups."""
    order = np.argsort(brightness)
    rank, share = np.linspace(0, 1, len(order)), brightness[order] - brightness.min()
    place = (rank + share / (share[-1] or 1)) / 2
    groups = np.split(order, np.searchsorted(place, np.arange(1, KNOTS) / KNOTS))
    return [group for group in groups if len(group)]
