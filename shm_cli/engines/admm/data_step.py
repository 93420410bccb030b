"""The linear half of ADMM: the least change to a picture that explains its residual.

Given a residual e, each form returns C Hᵀ(H C Hᵀ + λ R)⁻¹ e. C is the covariance that the picture's
error is expected to have, R holds the relative variances of the readings, and λ weighs the two.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from shm_cli.core.problem import Problem
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.conjugate_gradients import solve_definite
from shm_cli.numerics.filters import spread_into_holes
from shm_cli.operators.survey import Survey

STEPS = 8
SLOW = 2.0  # The smooth error where nothing sees the canvas, in levels at one radian a pixel.
LEAST_NOISE = 0.005  # Of the contrast, under a blur. With less, so few steps do not converge.
CORNER = 0.12  # In radians a pixel. Below it, a scene's spectrum is taken to stop rising.


class DataStep:
    """C is the identity, so that the operator can solve its own normal equations.

    Attributes:
        noise_std: The level of a typical one of the better readings, whose R is 1.
        gain: By how much the operator multiplies a typical picture's contrast.
        is_sharp: Whether the operator sees each direction in full or not at all.
        adapts: Whether it heeds a variance for each pixel.
        nearby: For each pixel, the R of the readings that see it, but at least 1.
    """

    adapts = False
    nearby: Array | float = 1.0

    def __init__(self, problem: Problem, surveyed: Survey) -> None:
        self.operator, self.readings = problem.operator, problem.readings
        self.noise_std, self.relative = problem.noise_std or 0.0, np.ones(1)
        if problem.noise_map is not None:
            self.noise_std = float(np.quantile(problem.noise_map, 0.3) or problem.noise_map.mean())
            self.relative = (problem.noise_map / self.noise_std).clip(0.03, 1e6) ** 2
        energy = np.mean(self.readings**2 / self.relative) / np.mean(1 / self.relative)
        self.gain = math.sqrt(energy * self.operator.ratio) or 1.0
        self.is_sharp = surveyed.orthogonal or self.operator.offset_free
        self._prepare(surveyed)

    def _prepare(self, surveyed: Survey) -> None:
        if surveyed.orthogonal:
            self._solve: Callable[[Array, float], Array] = lambda residual, weight: (
                self.operator.adjoint(residual / (surveyed.row_energy + weight * self.relative))
            )
            return
        weights = 1 / np.sqrt(self.relative)
        weighted = self.operator.weighted(weights) if weights.size > 1 else self.operator
        solve = weighted.normal_solver()
        self._solve = lambda residual, weight: solve(weights * residual, weight)

    def start(self) -> Array:
        return np.zeros(self.operator.picture_shape, np.float32)

    def __call__(
        self, residual: Array, weight: float, variance: Array | float = 1.0, level: float = 0.0
    ) -> Array:
        """`variance` is each pixel's, relative to the square of the error's `level`."""
        return self._solve(residual, weight).astype(np.float32, copy=False)


class AdaptiveStep(DataStep):
    """C has a variance for each pixel, so a change goes to where the picture is least sure."""

    adapts = True

    def _prepare(self, surveyed: Survey) -> None:
        self._row_energy = surveyed.row_energy

    def __call__(
        self, residual: Array, weight: float, variance: Array | float = 1.0, level: float = 0.0
    ) -> Array:
        diagonal = (self._row_energy + weight * self.relative).astype(np.float32)
        return self._dual(residual, weight, lambda back: variance * back, lambda e: e / diagonal)

    def _dual(
        self,
        residual: Array,
        weight: float,
        covariance: Callable[[Array], Array],
        precondition: Callable[[Array], Array],
        steps: int = STEPS,
    ) -> Array:
        operator, noise = self.operator, (weight * self.relative).astype(np.float32)

        def product(values: Array) -> Array:
            return operator.forward(covariance(operator.adjoint(values))) + noise * values

        multipliers = solve_definite(product, precondition, residual.astype(np.float32), steps)
        return covariance(operator.adjoint(multipliers))


class BlurStep(AdaptiveStep):
    """For a convolution, whose inverse on a torus is the preconditioner.

    Near and beyond the frame's edges, few readings see a pixel, and its error is large and smooth.
    No denoiser removes such an error, so there C also holds a scene's falling spectrum.
    """

    def _prepare(self, surveyed: Survey) -> None:
        super()._prepare(surveyed)
        operator, psf = self.operator, self.operator.psf
        assert psf is not None
        self.noise_std = max(self.noise_std, LEAST_NOISE * self.gain)
        self._read = operator.pixels_read()
        sides = zip(operator.picture_shape, psf.shape, strict=True)
        self._size = [fft.next_fast_len(max(side + 8, taps), True) for side, taps in sides]
        self._power = (np.abs(fft.rfft2(psf, self._size)) ** 2).astype(np.float32)
        radians = (
            2 * np.pi * np.hypot(fft.fftfreq(self._size[0])[:, None], fft.rfftfreq(self._size[1]))
        )
        self._scene = (1 / (radians**2 + CORNER**2)).astype(np.float32)
        self._total = float(psf.sum()) if psf.sum() > 0.5 * np.abs(psf).sum() else 0.0
        self._unseen: Array | None = None
        self._unseen_share = 0.0  # How much of the smooth error a reading holds, on average.
        if not self._total:
            return
        seen = operator.adjoint(np.ones(operator.count, np.float32)) / self._total
        if self.relative.size > 1:  # A harmonic mean, which a few bad readings do not raise.
            precision = operator.adjoint(1 / self.relative) / self._total
            nearby = spread_into_holes(seen / precision.clip(1e-6), seen > 0.1 * seen.max())
            self.nearby = nearby.clip(1, 1e6).astype(np.float32)
        if not self._read.all():
            self._unseen = (1 - seen).clip(0, 1)
            self._unseen_share = float(np.sum(seen * self._unseen**2) / seen.sum())

    def start(self) -> Array:
        """The readings, continued beyond the frame, and then Wiener's filter for a scene."""
        picture = super().start()
        if self._total:
            picture[self._read] = self.readings / self._total
            sound = self._read.copy()
            sound[self._read] = self.relative < 10 * self._at_readings(self.nearby)
            picture = spread_into_holes(picture, sound).astype(np.float32)
        weight = 4 * self.noise_std**2
        return picture + self._dual(
            self.readings - self.operator.forward(picture),
            weight,
            lambda back: self._filter(back, self._scene),
            self._preconditioner(self._scene, weight),
            2 * STEPS,
        )

    def __call__(
        self, residual: Array, weight: float, variance: Array | float = 1.0, level: float = 0.0
    ) -> Array:
        def covariance(back: Array) -> Array:
            if self._unseen is None or not level:
                return np.asarray(variance * back)
            slow = self._filter(self._unseen * back, self._scene)
            return np.asarray(variance * back + (SLOW * level) ** 2 * self._unseen * slow)

        # The preconditioner is poor where the edges matter to every reading, or the noise is faint.
        hard = self._unseen_share > 0.1 or self.noise_std < 3 * LEAST_NOISE * self.gain
        spectrum = 1 + (SLOW * level) ** 2 * self._unseen_share * self._scene
        precondition = self._preconditioner(
            spectrum, weight, variance if np.ndim(self.nearby) else 1
        )
        return self._dual(residual, weight, covariance, precondition, STEPS * (3 if hard else 1))

    def _at_readings(self, values: Array | float) -> Array:
        return np.broadcast_to(values, self._read.shape)[self._read]

    def _preconditioner(
        self, spectrum: Array | float, weight: float, variance: Array | float = 1.0
    ) -> Callable[[Array], Array]:
        inverse = (1 / (self._power * spectrum + weight)).astype(np.float32)
        own = self._at_readings(variance)
        diagonal = own + weight * float(inverse.mean()) * np.maximum(self.relative - own, 0)
        scale = (1 / np.sqrt(diagonal)).astype(np.float32)

        def precondition(residual: Array) -> Array:
            laid_out = np.zeros(self._read.shape, np.float32)
            laid_out[self._read] = scale * residual
            return np.asarray(scale * self._filter(laid_out, inverse)[self._read])

        return precondition

    def _filter(self, picture: Array, response: Array) -> Array:
        filtered = fft.irfft2(fft.rfft2(picture, self._size) * response, self._size)
        return np.asarray(filtered[: len(picture), : picture.shape[1]])


def make_data_step(problem: Problem, surveyed: Survey) -> DataStep:
    if problem.operator.psf is not None:
        return BlurStep(problem, surveyed)
    return (AdaptiveStep if problem.operator.planes > 1 else DataStep)(problem, surveyed)
