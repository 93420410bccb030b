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
from shm_cli.noise import pixelwise, white
from shm_cli.noise.features import features
from shm_cli.noise.line import rising_line
from shm_cli.noise.model import Noise, Observed
from shm_cli.noise.patches import FINENESS, Patches, describe, telling
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.networks import load_network

WEIGHTS = Path(__file__).parent / "weights" / "noise.onnx"
FEWEST_PATCHES, MOST_FILLED = 9, 0.3
KNOTS, SMALL = 10, 100**2
NO_FLOOR, STRONG_FLOOR, ALL_FLOOR = 0.03, 0.3, 0.62  # White shares of the variance.
CALM = 0.03
MARGIN, LEAST_DOUBT = 2.5, 0.12
_FINE, _FINEST = FINENESS >= 8, FINENESS >= 9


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
    as_a_factor = bool(np.ndim(observed.expected))  # On a level that differs from pixel to pixel.
    if not as_a_factor and (counter := pixelwise.sparse_counts(observed)):
        return counter
    patches = sample(observed)
    if patches is None:
        return pixelwise.from_runs(observed) or white.infer(observed, prior)
    evidence = weigh(patches, prior.learned)
    of_a_camera, ambiguous = observed.sibling is not None, False
    if evidence.spectrum is not None and not (of_a_camera or observed.correlated):
        floor = white_share(evidence.spectrum)
        ambiguous = NO_FLOOR < floor < ALL_FLOOR and (
            _share_of_noise_alone(patches, evidence) < CALM
            # A strong white floor under something that comes and goes is noise under a texture.
            or (floor > STRONG_FLOOR and not evidence.constant)
        )
        if ambiguous or floor >= ALL_FLOOR:
            evidence = evidence._replace(variance=floor * evidence.variance, spectrum=None)
    if ambiguous and np.divide(*np.quantile(evidence.variance, [0.95, 0.05])) < 4:
        evidence = evidence._replace(constant=True)
    if not evidence.constant:
        noise = _level_function(patches.brightness, evidence)
        if noise.gain and evidence.spectrum is None:
            noise = _refitted(noise, patches)
    elif prior.learned or as_a_factor:
        noise = Noise.white(float(np.exp(np.log(evidence.variance).mean())))
        in_doubt = ambiguous or observed.plane.size <= SMALL
        if evidence.spectrum is None and in_doubt and not as_a_factor:
            # Texture misleads both ways of measuring, and only upward.
            noise = min(noise, white.infer(observed, prior), key=lambda each: each.variance[0])
    else:
        return white.infer(observed, prior)
    if evidence.spectrum is None and observed.brightness is None and not as_a_factor:
        noise = pixelwise.with_long_tail(observed, noise)
    if of_a_camera:  # Its noise is uneven, and in doubt the network takes the worst for texture.
        noise = noise.times(math.exp(MARGIN * min(max(evidence.doubt - LEAST_DOUBT, 0), 0.35)))
    return replace(noise, spectrum=evidence.spectrum, ambiguous=ambiguous)


def white_share(spectrum: Array | None) -> float:
    """The part of the variance that a flat floor under the spectrum holds."""
    return 1.0 if spectrum is None else min(float(np.median(spectrum[_FINEST])), 1.0)


def _share_of_noise_alone(patches: Patches, evidence: Evidence) -> float:
    """Of the patches. With none, what passed for correlated noise may as well be texture."""
    assert evidence.spectrum is not None
    excess = patches.energy[:, 1:] / np.outer(evidence.variance, evidence.spectrum[1:])
    return float(np.mean(np.average(excess, 1, np.minimum(evidence.spectrum[1:], 1)) < 1.3))


def sample(observed: Observed) -> Patches | None:
    """The patches that tell of the noise, or None if there are too few, or they lack too much."""
    plane, trust, brightness, sibling, expected, _ = observed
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
    tolerance = 0.25 if evidence.spectrum is None else 0.08
    weight = np.sqrt([len(group) for group in groups])
    return rising_line(knots, variance, tolerance, weight) or Noise(knots, variance)


def _refitted(line: Noise, patches: Patches) -> Noise:
    """The line through the fine detail of the patches that hold little but noise.

    They are picked by their middle bands, whose noise is independent of the fine ones'.
    """
    expected = line.at(patches.brightness).astype(float)
    energy = patches.energy / (1 - patches.filled[:, None])
    calm = energy[:, (FINENESS >= 4) & ~_FINE].mean(axis=1) < 1.35 * expected
    # The other patches, with a small weight, hold the line where none is calm.
    variance = np.where(calm, energy[:, _FINE].mean(axis=1), expected)
    weight = np.where(calm, 1, 0.3) / (expected + 0.1 * expected.mean())
    gain, constant = np.polyfit(patches.brightness.astype(float), variance, 1, w=weight)
    return Noise.photon(float(gain), float(constant)) if gain > 0 else line


def _by_brightness(brightness: Array) -> list[Array]:
    """Groups of patches, dark ones first. The bright ones are often few, and get small groups."""
    order = np.argsort(brightness)
    rank, share = np.linspace(0, 1, len(order)), brightness[order] - brightness.min()
    place = (rank + share / (share[-1] or 1)) / 2
    groups = np.split(order, np.searchsorted(place, np.arange(1, KNOTS) / KNOTS))
    return [group for group in groups if len(group)]
