"""A plane's noise: what the user gave, and the rest from the plane itself."""

from dataclasses import replace

import numpy as np

from shm_cli.core.catalogue import NOISE_MODELS, load
from shm_cli.denoisers.base import Prior
from shm_cli.noise import auto
from shm_cli.noise.model import Noise, Observed
from shm_cli.noise.options import NoiseOptions
from shm_cli.noise.patches import grid
from shm_cli.noise.stripes import row_offsets
from shm_cli.noise.uneven import variance_by_place


def infer(observed: Observed, model: str, prior: Prior) -> Noise:
    if _is_drawn(observed):
        return Noise.white(0.0)
    noise: Noise = load("noise", NOISE_MODELS[model])(observed, prior)
    return noise


def find_noise(observed: Observed, options: NoiseOptions, prior: Prior) -> Noise:
    """`options` must be in the plane's units, with a map for this plane alone."""
    if options.model == "white":
        if options.noise_std is None:
            return infer(observed, "white", prior)
        return Noise.white(options.noise_std**2)

    plane, trust = observed.plane, observed.trust
    (rows, down), (columns, across) = row_offsets(plane, trust), row_offsets(plane.T, trust.T)
    if (rows or columns) and _is_drawn(observed):
        rows = columns = 0.0
    if rows or columns:
        observed = Observed((plane - down[:, None] - across).astype(np.float32), trust)
    observed = observed._replace(correlated=options.noise_std is not None)
    if options.noise_map is not None:
        pixels = options.noise_map**2
        found = infer(observed._replace(expected=pixels + 1e-30), options.model, prior)
        noise = replace(Noise.white(float(pixels.mean())), pixels=pixels, spectrum=found.spectrum)
    else:
        noise = infer(observed, options.model, prior)
        if options.model == "auto" and options.gain is None and prior.learned:
            noise = _by_place(observed, noise)
    if options.gain is not None:
        line = Noise.photon(options.gain, _constant(observed, noise, options.gain, options))
        noise = replace(line, spectrum=noise.spectrum)
    noise = replace(noise, rows=rows, columns=columns)
    if options.noise_std is None:
        return noise
    return noise.times(options.noise_std**2 / (noise.mean_variance(plane) or 1))


def _by_place(observed: Observed, noise: Noise) -> Noise:
    """`noise`, with a level for each pixel if its place matters beside its brightness."""
    if noise.spectrum is not None or not noise.variance.any():
        return noise
    expected = noise.variance_in(observed.plane)
    factor = variance_by_place(observed._replace(expected=expected))
    if factor is None:
        return noise
    return replace(noise.times(float(factor.mean())), pixels=factor * np.float32(expected))


def _is_drawn(observed: Observed) -> bool:
    """Whether the plane holds flat shapes with hard edges, as a chart or a mask does, and no noise.

    Noise leaves few neighbours equal. Sparse photons leave many, but stand alone among them.
    """
    corners, pixels, trusted = grid(observed.plane.shape), *(each[None] for each in observed[:2])
    if len(corners.rows):
        pixels, trusted = corners.cut(observed.plane), corners.cut(observed.trust)
    middle, sides = pixels[:, 1:-1, 1:-1], ((0, 1), (2, 1), (1, 0), (1, 2))
    rows, columns = middle.shape[1:]
    differs = np.array([pixels[:, y : y + rows, x : x + columns] != middle for y, x in sides])
    counted = (trusted[:, 1:-1, 1:-1] > 0.5) & np.any(differs, axis=(0, 2, 3), keepdims=True)[0]
    differs = differs[:, counted]
    if not differs.any():
        return bool(middle.size)
    return bool(
        differs.mean() < 0.4 and differs.all(axis=0).sum() < 0.01 * differs.any(axis=0).sum()
    )


def _constant(observed: Observed, found: Noise, gain: float, options: NoiseOptions) -> float:
    """R² − G·B. What the user left out of it is taken from the darker parts of the picture."""
    if options.offset is not None and options.read_noise is not None:
        return options.read_noise**2 - gain * options.offset
    patches = auto.sample(observed)
    brightness = observed.plane.mean().reshape(1) if patches is None else patches.brightness
    dark = brightness[brightness <= np.quantile(brightness, 0.25)]
    constant = float(np.mean(found.at(dark) - gain * dark))
    return constant if options.offset is None else max(constant, -gain * options.offset)
