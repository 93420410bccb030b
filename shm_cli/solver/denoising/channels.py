"""Split a frame's channels into components that are nearly independent."""

from collections.abc import Iterable

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, cosines, smooth
from shm_cli.solver.denoising.frame import Frame

DETAIL_OF_NOISE = 0.058  # The share of white noise's variance that passes for detail.
ALIKE = 0.6  # Channels whose detail is less correlated show different things, and are not mixed.


def mixing(frame: Frame) -> Array:
    """One component in each row. The first shows the most of the scene, and guides the others."""
    count = len(frame.channels)
    # A user's denoiser may expect values in the picture's range, which differences are not.
    if count == 1 or frame.job.denoiser is not None:
        return np.eye(count)
    if frame.is_from_a_camera or min(frame.data.shape[1:]) < 16:
        return cosines(count)
    pairs = zip(frame.channels, frame.noise, strict=True)
    levels = np.sqrt([noise.mean_variance(each.plane) for each, noise in pairs])
    levels = np.maximum(levels, 0.02 * levels.max() or 1)
    return _principal_components(_detail_covariance(frame, levels)) * levels.min() / levels


def mix(weights: Array, planes: Iterable[Array | float]) -> Array:
    """The weighted sum, in float32."""
    total = None
    for weight, plane in zip(weights.astype(np.float32), planes, strict=True):
        if weight:
            part = plane if weight == 1 else weight * plane
            total = part if total is None else total + part
    return np.asarray(0 if total is None else total, np.float32)


def _detail_covariance(frame: Frame, levels: Array) -> Array:
    """Of the scene's detail between the channels, in units of their noise levels."""
    side = max(2, min(frame.data.shape[1:]) // 256)
    coarse = np.array([binned(each.plane, side) for each in frame.channels])
    detail = (smooth(coarse) - smooth(coarse, 4)).reshape(len(coarse), -1) / levels[:, None]
    covariance = np.cov(detail)
    # Less the noise's own, which would make the channels look unlike.
    noise = np.minimum(DETAIL_OF_NOISE / side**2, 0.7 * covariance.diagonal())
    return covariance + np.diag(1e-12 - noise)


def _principal_components(covariance: Array) -> Array:
    """Within each group of channels that are alike; the largest first."""
    size = np.sqrt(np.diag(covariance))
    linked = np.abs(covariance) >= ALIKE * np.outer(size, size)
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    rows, energies = np.zeros_like(covariance), np.zeros(len(covariance))
    for group in np.unique(linked, axis=0):
        energies[group], vectors = np.linalg.eigh(covariance[np.ix_(group, group)])
        rows[np.ix_(group, group)] = vectors.T * np.where(vectors.sum(axis=0) < 0, -1, 1)[:, None]
    return rows[np.argsort(-energies)]
