"""What single pixels tell of the noise, where patches are too few, too empty or misled."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.noise.line import rising_line
from shm_cli.noise.model import Noise, Observed
from shm_cli.noise.patches import grid
from shm_cli.noise.spikes.medians import median3
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import middle, smooth

# The shares of pixels that are empty, of the rest with one photon, and of those that are alone.
EMPTY, SINGLE, ALONE = 0.85, 0.7, 0.15
FEWEST_PHOTONS = 12
FEWEST_RUNS, MOST_RUNS, GROUPS = 200, 2**16, 5
RISE = 5.0  # The variance of the brightest group over that of the darkest.
WHITE = 1.3  # The energy of slopes over that of bends, which is 1 for white noise.
SAMPLE = 256  # The side of the part in which a tail is sought.
LOPSIDED = 2.0  # The bright tail's length over the dark one's.


def sparse_counts(observed: Observed) -> Noise | None:
    """A counter's noise, if most pixels hold nothing and most others one photon."""
    corners = grid(observed.plane.shape)
    if not len(corners.rows):
        return None
    pixels, trusted = corners.cut(observed.plane), corners.cut(observed.trust) > 0.5
    dark = pixels.min(where=trusted, initial=np.inf)
    lit = trusted & (pixels > dark)
    if not FEWEST_PHOTONS <= lit.sum() < (1 - EMPTY) * trusted.sum():
        return None
    single = pixels == pixels[lit].min()
    # The pixels of a drawn line touch each other.
    alone = single[:, 1:-1, 1:-1] & (sliding_window_view(lit, (3, 3), (1, 2)).sum((3, 4)) == 1)
    if single.sum() < SINGLE * lit.sum() or alone.mean() < ALONE * single.mean():
        return None
    gain = float(pixels[lit].min() - dark)
    return Noise.photon(gain, -gain * float(dark))


def from_runs(observed: Observed) -> Noise | None:
    """From the bends in runs of three sound pixels; None if one white level will do.

    Texture bends them too. So a line is believed only if it rises steeply, and its bright end is
    as rough as white noise is.
    """
    plane, trust = observed.plane, observed.trust
    expected = np.broadcast_to(observed.expected, plane.shape)
    brightness = smooth(trust * plane, 4) / (smooth(trust, 4) + 1e-9)
    values, trust, brightness, expected = map(_runs, (plane, trust, brightness, expected))
    sound = (trust > 0.5).all(axis=1)
    if sound.sum() < FEWEST_RUNS:
        return None
    values, brightness = values[sound] / np.sqrt(expected[sound, 1:2]), brightness[sound, 1]
    bends, slopes = _bends_and_slopes(values)
    if np.ndim(observed.expected):  # It has the rise already, and lacks only a factor.
        return Noise.white(float(bends.mean()))
    groups = np.array_split(np.argsort(brightness), GROUPS)
    knots, variance = _means(brightness, groups), _means(bends, groups)
    if not variance[-1] > RISE * variance[0] > 0 or not (np.diff(knots) > 0).all():
        return None
    if slopes[groups[-1]].mean() > WHITE * variance[-1]:
        return None
    return rising_line(knots, variance, tolerance=0.25)


def with_long_tail(observed: Observed, found: Noise) -> Noise:
    """`found`, raised to the scatter that pixels show at each brightness if it has a long tail.

    Speckle and amplified photons are lone bright pixels, which a patch's statistics take for the
    scene. A scene's bright pixels lie along lines, or have dark ones to match.
    """
    plane, trust = middle(observed.plane, SAMPLE), middle(observed.trust, SAMPLE)
    excess = (plane - median3(plane)) * (trust > 0.5)
    low, high = np.quantile(excess, [0.01, 0.99])
    if not high > -LOPSIDED * low > 0:
        return found
    around = sliding_window_view(np.pad(excess, 1), (3, 3))[excess >= high]
    on_a_line = np.sum(around > around[:, 1:2, 1:2] / 2, axis=(1, 2)) >= 3
    if on_a_line.mean() > 0.3:
        return found
    brightness = _runs(smooth(plane, 2))[:, 1]
    bends, slopes = _bends_and_slopes(_runs(plane))
    order = np.argsort(brightness)
    bright = order[-len(order) // GROUPS :]
    scatter = bends[bright].mean()
    if slopes[bright].mean() > 1.1 * scatter or scatter < 1.3 * found.at(brightness[bright]).mean():
        return found
    # Ever smaller groups, since the variance rises fastest among the brightest pixels.
    groups = np.split(order, (len(order) * (1 - 0.6 ** np.arange(1, 11))).astype(int))
    knots, variance = _means(brightness, groups), _means(bends, groups)
    if not (np.diff(knots) > 0).all():
        return found
    curve = Noise(knots, variance).variance_in(observed.plane)
    return replace(found, pixels=np.maximum(curve, found.variance_in(observed.plane)))


def _means(values: Array, groups: list[Array]) -> Array:
    return np.array([values[group].mean() for group in groups])


def _bends_and_slopes(runs: Array) -> tuple[Array, Array]:
    """Their squares. For white noise, the mean of either is its variance."""
    return np.diff(runs, 2)[:, 0] ** 2 / 6, np.mean(np.diff(runs) ** 2, axis=1) / 2


def _runs(plane: Array) -> Array:
    """A bounded sample of three neighbours in a row or a column, one run a row."""
    stride = 1 + int(np.sqrt(plane.size / MOST_RUNS))
    runs = [
        sliding_window_view(plane, 3, axis)[::stride, ::stride].reshape(-1, 3)
        for axis in (0, 1)
        if plane.shape[axis] >= 3
    ]
    return np.concatenate([np.zeros((0, 3)), *runs])
