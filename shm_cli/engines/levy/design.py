"""Ψ = H T, the map from coefficients to readings, without its matrix."""

import math
from threading import Lock

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import Basis
from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.back_projection import back_project
from shm_cli.numerics.lanczos import eigenvalue_bound
from shm_cli.operators.base import Operator

_MARGIN = 1.001  # The sampler needs ‖Ψ‖ strictly below 1.


class Design:
    """H T / gain, with the gain that puts its norm just under 1.

    Nothing here calls BLAS on a long vector, whose sums would depend on the number of threads.
    """

    def __init__(self, operator: Operator, basis: Basis, rng: Generator) -> None:
        self.operator = operator
        self.basis = basis
        self.count = operator.count
        matrix = operator.dense
        self._matrix = matrix if matrix is not None and matrix.flags.c_contiguous else None
        self._lock = Lock()  # Chains run in threads, and a caller's operator may not expect that.
        self.gain = 1.0
        if operator.row_energy is not None:
            self.gain = math.sqrt(operator.row_energy * _MARGIN)
            return
        # A rough gain first keeps the products within the range of float32.
        self.gain = math.sqrt(np.mean(self.forward(rng.standard_normal(basis.size)) ** 2))
        if not 0 < self.gain < math.inf:
            raise InputError("the operator is zero everywhere, or not finite")
        zeros, start = np.zeros(self.count), rng.standard_normal(basis.size)
        largest = eigenvalue_bound(lambda x: -self.residual_and_gradient(x, zeros)[1], start)
        self.gain *= math.sqrt(largest)

    def residual_and_gradient(
        self, coefficients: Array, target: Array, weights: Array | None = None
    ) -> tuple[Array, Array]:
        """The residual r = target − Ψ x, and the log-likelihood's gradient Ψᵀ(weights · r)."""
        weights = np.ones(self.count) if weights is None else weights
        if self._matrix is None:
            residual = target - self.forward(coefficients)
            return residual, self.adjoint(weights * residual)
        picture = self.basis.synthesise(coefficients)
        residual, gradient = back_project(self._matrix, self.gain, picture, target, weights)
        return residual, self.basis.analyse(gradient.reshape(self.basis.shape))

    def forward(self, coefficients: Array) -> Array:
        if self._matrix is not None:
            zeros = np.zeros(self.count)
            return -self.residual_and_gradient(coefficients, zeros, zeros)[0]
        picture = self.basis.synthesise(coefficients)
        with self._lock:
            return self.operator.forward(picture).astype(np.float64) / self.gain

    def adjoint(self, readings: Array) -> Array:
        if self._matrix is not None:
            return self.residual_and_gradient(np.zeros(self.basis.size), readings)[1]
        with self._lock:
            picture = self.operator.adjoint(readings).astype(np.float64)
        return self.basis.analyse(picture / self.gain)
