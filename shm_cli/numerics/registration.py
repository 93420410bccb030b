"""The shift between two noisy pictures of one scene, and a picture moved by it."""

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import middle

LARGEST = 512  # Of a larger picture, only the middle is looked at.
LOBES = 4
_STEPS = np.linspace(-1, 1, 17)


def find_shift(picture: Array, other: Array) -> Array:
    """Down and across: by how much to move `other`, to an eighth of a pixel."""
    picture, other = middle(picture, LARGEST), middle(other, LARGEST)
    shape = picture.shape
    # Flat but for its rim, since a rounded window would pull the shift toward 0.
    window = np.outer(*(np.minimum(4 * np.hanning(side + 2)[1:-1], 1) for side in shape))
    first, second = (
        np.fft.rfft2((each - each.mean()) * window.astype(np.float32)) for each in (picture, other)
    )
    down, across = np.fft.fftfreq(shape[0]), np.fft.rfftfreq(shape[1])
    # Edges tell the shift. Shading does not, and the finest detail is mostly noise.
    radius = down[:, None] ** 2 + across**2
    cross = first * second.conj() * (radius / (radius + 0.002) * np.exp(-25 * radius))
    correlation = np.fft.irfft2(cross, shape)
    if correlation.max() < 6 * 1.48 * np.median(np.abs(correlation[::2, ::2])):
        return np.zeros(2)  # No more than chance.
    peak = np.unravel_index(correlation.argmax(), shape)
    rows, columns = (
        (at + side // 2) % side - side // 2 + _STEPS for at, side in zip(peak, shape, strict=True)
    )
    cross[:, 0] /= 2  # The other columns stand for their mirror images too.
    waves = (
        np.exp(2j * np.pi * np.outer(rows, down)),
        np.exp(2j * np.pi * np.outer(across, columns)),
    )
    row, column = divmod(int((waves[0] @ cross @ waves[1]).real.argmax()), len(_STEPS))
    return np.array([rows[row], columns[column]])


def shifted(picture: Array, shift: Array, outside: float | None = None) -> Array:
    """By Lanczos's interpolation. What comes in is `outside`, or else the nearest edge."""
    for distance in shift:
        whole = round(distance)
        taps = np.arange(-LOBES, LOBES + 1) if distance != whole else np.zeros(1, int)
        weights = np.sinc(taps + whole - distance) * np.sinc(
            (taps + whole - distance) / (LOBES + 1)
        )
        reach, length = abs(whole) + LOBES, len(picture)
        padded = np.pad(picture, ((reach, reach), (0, 0)), mode="edge")
        if outside is not None:
            padded[:reach] = padded[-reach:] = outside
        total = np.zeros(picture.shape, np.float32)
        for start, weight in zip(reach - whole - taps, weights / weights.sum(), strict=True):
            total += np.float32(weight) * padded[start : start + length]
        picture = total.T
    return picture
