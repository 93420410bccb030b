"""The operator check for blurs and k-space, which judges what the picture leaves unexplained.

Any readings of these make some picture. But under a wrong description that picture is no scene, the
prior resists it, and the residual is more than noise, or is large in telling places.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, mean_square, middle, slope_energy
from shm_cli.operators.base import Operator

EXCESS = 2.0  # How many times the noise's level a part of the residual may be.
SLACK = 0.02  # And on top of that, this share of the readings' contrast.
LENSLESS_SLACK = 0.1  # No one function describes a diffuser exactly over its whole field.
LIKELIER = 0.96  # Of the spread of the gradients, for another orientation to be suggested.
_TURNS: dict[str, Callable[[Array], Array]] = {
    "turned by 180°, as if it had been meant for a correlation": np.flip,
    "flipped upside down": np.flipud,
    "flipped left to right": np.fliplr,
    "transposed": np.transpose,
}


class Doubt(NamedTuple):
    """What is wrong with the result, and what to try."""

    finding: str
    suggestion: str


def judge_residual(problem: Problem, result: Result) -> Doubt | None:
    spikes = 0.0 if result.spikes is None else result.spikes
    residual = problem.readings - spikes - problem.operator.forward(result.picture)
    noise = result.noise_std if problem.noise_map is None else problem.noise_map
    slack = LENSLESS_SLACK if _is_lensless(problem.operator) else SLACK
    allowed = EXCESS * noise + slack * math.sqrt(mean_square(problem.readings))
    judge = _judge_kspace if problem.operator.psf is None else _judge_blur
    doubt = judge(problem, result, residual / allowed)
    if doubt and problem.bounds is not None:
        return doubt._replace(suggestion=f"{doubt.suggestion}, or without --nonnegative")
    return doubt


def _judge_kspace(problem: Problem, result: Result, excess: Array) -> Doubt | None:
    fineness = problem.operator.fineness()
    assert fineness is not None
    coarse, fine = (fineness <= np.quantile(fineness, 0.05)), (fineness >= np.median(fineness))
    sizes = np.abs(problem.readings)
    if not np.quantile(sizes[coarse], 0.75) > np.quantile(sizes[fine], 0.75):
        return Doubt(
            "the lowest frequencies are no stronger than the highest, as they are in any scene",
            "the other --origin of k-space; of a single-pixel camera, check that --frequencies "
            "lists what was played, in its order, with (0, 0) for the mean",
        )
    if max(mean_square(excess[coarse]), mean_square(excess)) > 1:
        if problem.operator.planes > 1:
            return Doubt("the picture does not explain the readings", "--spikes, or no --noise-std")
        return Doubt(
            "no real picture explains the readings",
            "k-space without --real; of a single-pixel camera, check that each frequency's --steps "
            "stand together, by rising phase; or give no --noise-std",
        )
    return None


def _judge_blur(problem: Problem, result: Result, excess: Array) -> Doubt | None:
    from scipy import fft  # Slow to load, and most runs do not need it.

    psf, read = problem.operator.psf, problem.operator.pixels_read()
    assert psf is not None
    frame = np.ix_(read.any(axis=1), read.any(axis=0))
    is_open = read[frame].shape != read.shape

    def laid_out(values: Array) -> Array:
        picture = np.zeros(read.shape)
        picture[read] = values
        return np.asarray(picture[frame])

    if read[frame].all() and (
        turn := _better_turn(laid_out(problem.readings), psf, result.noise_std)
    ):
        return Doubt("the readings make a far sharper picture with another --psf", f"it {turn}")
    misfit = laid_out(excess)
    # Each of the outermost rows and columns, where a wrong guess of what lies beyond shows first.
    rims = [mean_square(side[:4][line]) for line in (0, 1, 2, 3) for side in _sides(misfit)]
    if not is_open and (max(rims) > 1 or _has_a_seam(problem)):
        return Doubt("the picture does not explain the readings near their edges", "--edges open")
    spectrum = binned(np.abs(fft.fft2(misfit, norm="ortho")) ** 2, max(min(misfit.shape) // 12, 4))
    if mean_square(misfit) > 1 or (spectrum.max() > 1 and not _is_lensless(problem.operator)):
        return Doubt(
            "what the picture leaves of the readings is more than noise, or has a pattern",
            ("" if is_open else "--edges open, or ")
            + "a --psf of the right size and scale, less its dark level; --spikes for hot pixels; "
            "--gain or --noise-map for uneven noise",
        )
    return None


def _has_a_seam(problem: Problem) -> bool:
    """Whether opposite edges differ far more sharply than wrapped edges allow.

    A picture can explain such readings all the same, by ringing.
    """
    operator, shape = problem.operator, problem.operator.picture_shape
    if operator.count != operator.pixels:
        return False

    def seam(readings: Array, axis: int) -> float:
        lines = np.moveaxis(readings.reshape(shape), axis, 0)
        beside = mean_square(lines[1] - lines[0]) + mean_square(lines[-1] - lines[-2])
        return math.sqrt(2 * mean_square(lines[0] - lines[-1]) / (beside + 1e-30))

    # No scene has a sharper seam than a ramp, and only a blur that wraps round softens it.
    allowed = [seam(operator.forward(ramp), axis) for axis, ramp in enumerate(np.indices(shape))]
    return any(
        most < 4 and seam(problem.readings, axis) > 2 * most + 1
        for axis, most in enumerate(allowed)
    )


def _is_lensless(operator: Operator) -> bool:
    return operator.psf is not None and operator.ratio < 0.4


def _sides(picture: Array) -> list[Array]:
    return [picture, picture[::-1], picture.T, picture.T[::-1]]


def _better_turn(frame: Array, psf: Array, noise_std: float) -> str | None:
    """The orientation of `psf` under which Wiener's filter leaves far sparser gradients."""
    from scipy import fft  # Slow to load, and most runs do not need it.

    frame = middle(frame, 256)
    reach = max(psf.shape)
    if min(frame.shape) < max(3 * reach, 64) or reach < 3:
        return None
    size = [2 * side for side in frame.shape]
    spectrum = fft.rfft2(np.pad(frame, [(0, side) for side in frame.shape], mode="symmetric"))
    squares = (2 * np.pi) ** 2 * (fft.fftfreq(size[0])[:, None] ** 2 + fft.rfftfreq(size[1]) ** 2)
    damping = (4 * noise_std**2 + 1e-3 * float(psf.sum()) ** 2) * (squares + 0.01)

    def spread(kernel: Array) -> float:
        response = fft.rfft2(kernel, size)
        picture = fft.irfft2(
            spectrum * response.conj() / (np.abs(response) ** 2 + damping + 1e-12), size
        )
        detail = slope_energy(
            picture[reach // 2 : len(frame) - reach, reach // 2 : frame.shape[1] - reach]
        )
        return float(np.sqrt(detail).mean() / math.sqrt(detail.mean() or 1))

    spreads = {name: spread(turn(psf)) for name, turn in _TURNS.items()}
    best = min(spreads, key=spreads.__getitem__)
    return best if spreads[best] < LIKELIER * spread(psf) else None
