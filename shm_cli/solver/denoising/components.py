"""One component of a frame's channels, with its noise."""

import numpy as np

from shm_cli.denoisers.base import LEAST_LEVEL, Levels
from shm_cli.engines.pixels import PixelProblem
from shm_cli.noise.inference import infer
from shm_cli.noise.model import Noise, Observed
from shm_cli.numerics.arrays import Array
from shm_cli.solver.denoising.channels import mix
from shm_cli.solver.denoising.frame import Frame

SHARED = 2.5  # A ratio of variances that texture alone does not explain.


def component(frame: Frame, rows: Array, number: int, first: Array | None) -> PixelProblem:
    """The component that `rows[number]` mixes. `first` is the first one's plane, if it is made."""
    row, channels = rows[number], frame.channels
    plane, trust = mix(row, (each.plane for each in channels)), _trust(frame, row)
    brightness = plane if first is None else first
    # Channels may share their noise, so that it does not add up as it would otherwise.
    if np.count_nonzero(row) == 1 or not frame.job.noise.is_inferred:
        levels = _levels_of_sum(frame, row)
    elif frame.is_from_a_camera:
        sibling = mix(rows[-1], (each.plane for each in channels)) if first is None else first
        noise = _infer(frame, Observed(plane, trust, brightness, sibling))
        levels = Levels(noise.variance_in(brightness), noise.spectrum)
    else:
        levels = _rescaled(frame, rows, row, Observed(plane, trust, brightness))
    levels = levels._replace(variance=np.maximum(levels.variance, np.float32(LEAST_LEVEL**2)))
    return PixelProblem(plane, trust, mix(row**2, (each.spread for each in channels)), levels)


def _trust(frame: Frame, row: Array) -> Array:
    used = [frame.channels[c] for c in np.flatnonzero(row)]
    if len(used) == 1 or all(each.trust.min() == 1 for each in used):
        return used[0].trust
    return 1 - mix(row[row != 0] ** 2 / np.sum(row**2), (1 - each.trust for each in used))


def _levels_of_sum(frame: Frame, row: Array) -> Levels:
    """If each channel's noise is its own."""
    used = np.flatnonzero(row)
    weights, noises = row[used], [frame.noise[c] for c in used]
    variances = (frame.noise[c].variance_in(frame.channels[c].plane) for c in used)
    spectrum = next((noise.spectrum for noise in noises if noise.spectrum is not None), None)
    gain = np.average(weights * [noise.gain for noise in noises], weights=weights**2)
    return Levels(mix(weights**2, variances), spectrum, max(float(gain), 0.0))


def _rescaled(frame: Frame, rows: Array, row: Array, observed: Observed) -> Levels:
    """The levels of the channels' sum, times the factor that the component shows.

    The faintest component of the same channels has the least texture to be misled by. Its factor
    serves unless this one's is far larger, as it is if the channels are copies of each other.
    """
    levels = _levels_of_sum(frame, row)
    noise = _infer(frame, observed._replace(expected=levels.variance))
    brightness = observed.lit_by
    faintest = rows[(rows[:, row != 0] != 0).any(axis=1)][-1]
    if noise.spectrum is None and not np.array_equal(faintest, row):
        plane = mix(faintest, (each.plane for each in frame.channels))
        expected = _levels_of_sum(frame, faintest).variance
        other = _infer(frame, observed._replace(plane=plane, expected=expected))
        ratio = noise.mean_variance(brightness) / (other.mean_variance(brightness) or 1e-30)
        noise = other if other.spectrum is None and 1 < ratio < SHARED else noise
    return Levels(levels.variance * noise.variance_in(brightness), noise.spectrum, levels.gain)


def _infer(frame: Frame, observed: Observed) -> Noise:
    return infer(observed, frame.job.noise.model, frame.prior)
