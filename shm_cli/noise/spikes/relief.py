"""How far each pixel stands out from its surroundings, in units of the local noise."""

from dataclasses import dataclass

import numpy as np

from shm_cli.noise.spikes.medians import median3, median5, shifts
from shm_cli.noise.spikes.survey import Survey
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth, spread_into_holes

GAUSSIAN_MEDIAN = 0.66  # The median of |pixel − 5×5 median| for white noise of level 1.
FEATURES = 12


@dataclass(frozen=True)
class Relief:
    """A part of a picture, in spans of the scene.

    Attributes:
        values: The pixels, with a smooth filling where they were not `seen`.
        near: The background to things of up to 2 pixels across.
        far: The background to things of up to 6.
        noise: The local level of noise and fine texture together.
        usual_noise: That of the picture's calmer parts.
        quantum: The least level that `noise` can have.
    """

    values: Array
    seen: Array
    near: Array
    far: Array
    noise: Array
    usual_noise: float
    quantum: float

    def __getitem__(self, box: tuple[slice, slice]) -> "Relief":
        planes = (self.values, self.seen, self.near, self.far, self.noise)
        values, seen, near, far, noise = (plane[box] for plane in planes)
        return Relief(values, seen, near, far, noise, self.usual_noise, self.quantum)

    def heights(self) -> Array:
        """Above the near background, in units of the noise."""
        return (self.values - self.near) / self.noise

    def features(self) -> Array:
        """The network's input, of shape (FEATURES, rows, columns), free of gain and offset."""
        values, noise = self.values, self.noise
        point, broad = values - median3(values), values - self.far
        heights = [
            np.arcsinh(each / (2 * noise)) / 2 for each in (point, values - self.near, broad)
        ]
        # Optics bound these ratios, however bright a star is.
        sharpness = [point / (np.abs(broad) + np.abs(broad - point) + 3 * noise)]
        for axis in (0, 1):
            before, _, after = shifts(values, axis, 1)
            flanks = np.abs(before - self.far) + np.abs(after - self.far)
            bend = 2 * values - before - after
            sharpness.append(bend / (2 * np.abs(broad) + flanks + 6 * noise))
        context = [
            np.arcsinh(2 * values - 1) / 2,
            np.arcsinh(2 * broad) / 2,
            np.log(noise) / 3 + 1,
            np.tanh(np.log(noise / (self.usual_noise + self.quantum)) / 2),
            self.quantum / noise,
        ]
        sharpness = [2 * each for each in sharpness]
        return np.array([*heights, *sharpness, *context, self.seen], np.float32)


def measure(picture: Array, seen: Array, whole: Survey, level: Array | None = None) -> Relief:
    """The relief of a part of the picture that `whole` describes. `level` is the known noise."""
    values = spread_into_holes(whole.standardise(picture, seen, 0), seen)
    near = median5(values)
    deviation = np.abs(values - near)
    if not seen.all():
        deviation = spread_into_holes(np.minimum(deviation, 1), seen)
    coarse = smooth(median5(deviation, keep=2), 5) / GAUSSIAN_MEDIAN
    usual, quantum = whole.noise / whole.span, whole.quantum / whole.span
    # Where most pixels are clipped, the few that are not still carry the usual noise.
    coarse = np.sqrt(coarse**2 + (quantum**2 + (0.15 * usual) ** 2))
    noise = coarse.repeat(2, axis=1).repeat(2, axis=0)[: len(values), : values.shape[1]]
    if level is not None:
        noise = np.fmax(noise, level / whole.span, dtype=np.float32)
    return Relief(values, seen, near, median5(near, 3), noise, usual, quantum)
