"""Bayesian compressive sensing (Ji, Xue and Carin, 2008): the fast relevance vector machine.

Each coefficient is N(0, vₖ). Following Tipping and Faul (2003), every step changes the one
variance that most raises the marginal likelihood; a variance of 0 leaves its coefficient out.
With C = σ²I + Ψ diag(v) Ψᵀ, all that a step needs are each column's

    sparsity Sₖ = Ψₖᵀ C⁻¹ Ψₖ   and   quality Qₖ = Ψₖᵀ C⁻¹ y.
"""

import numpy as np
from numpy.random import Generator
from scipy.linalg import cholesky, solve_triangular

from shm_cli.baselines.columns import columns
from shm_cli.baselines.holdout import Fit, Fitter, fit_blind, rms
from shm_cli.bases import make_basis
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress
from shm_cli.numerics.arrays import Array

_LEAST_GAIN = 0.1  # In the log of the marginal likelihood.
_LEAST_NOISE = 2e-3  # Of the readings. Below it, float32 products of Ψ leave S no digits.
_STEPS_A_ROUND = 400
_ROUNDS = 100
_CANDIDATES = 32  # Products with so many vectors cost little more than with a few.


class RelevanceVectors(Fitter[Array]):
    def __init__(self, problem: Problem, method: Method) -> None:
        self.problem = problem
        self.basis = make_basis(problem.operator.picture_shape, method)
        self.atoms = columns(problem.operator, self.basis, copies=4)
        self.gram: _Gram | None = None

    def fit(self, kept: Array, misfit: float, start: Array | None) -> Fit[Array]:
        noise = max(misfit, _LEAST_NOISE * rms(self.problem.readings)) or 1.0
        if start is None or kept.all():
            # Peaks are many. A good one is reached from a looser fit of the very same readings.
            start = (self.basis.level == 0) * 4.0**self.basis.levels
            if 4 * noise < rms(self.problem.readings):
                start = self.fit(kept, 2 * noise, None).state
        variances, iterations, converged = start.copy(), 0, False
        if self.gram is None or not np.array_equal(self.gram.kept, kept):
            self.gram = _Gram(self.atoms, kept, self.problem.readings)
        for _ in range(_ROUNDS):
            steps = _Evidence(self.gram, noise, variances).climb()
            iterations += steps
            if converged := steps < _STEPS_A_ROUND:
                break
        picture = self.basis.synthesise(self._posterior_mean(kept, noise, variances))
        return Fit(picture, variances, iterations, converged)

    def _posterior_mean(self, kept: Array, noise: float, variances: Array) -> Array:
        """It equals v Q, but Q is a small difference of large numbers."""
        active, mean = np.flatnonzero(variances), np.zeros(len(variances))
        atoms = self.atoms[active].astype(np.float64) * kept
        precision = atoms @ atoms.T + np.diag(noise**2 / variances[active])
        mean[active] = np.linalg.solve(precision, atoms @ self.problem.readings)
        return mean


class _Gram:
    """Ψᵀ y and Ψᵀ Ψ over the `kept` readings. Its rows are made as they are needed."""

    def __init__(self, atoms: Array, kept: Array, readings: Array) -> None:
        self.atoms, self.kept = atoms, kept.astype(np.float32)
        self.diagonal = np.einsum("km,km,m->k", atoms, atoms, self.kept).astype(np.float64)
        self.match = (atoms @ (kept * readings).astype(np.float32)).astype(np.float64)
        self._rows: dict[int, Array] = {}

    def rows(self, indices: Array) -> Array:
        new = [index for index in indices if index not in self._rows]
        if new:
            made = (self.atoms[new] * self.kept) @ self.atoms.T
            self._rows.update(zip(new, map(np.copy, made), strict=True))
        return np.array([self._rows[index] for index in indices], np.float64)

    def keep_only(self, indices: Array) -> None:
        self._rows = {index: self._rows[index] for index in indices if index in self._rows}


class _Evidence:
    """S and Q, from Ψᵀ C⁻¹ Ψ = Ψᵀ Ψ / σ² − Σᵣ signᵣ termᵣ termᵣᵀ.

    The terms start as a Cholesky factor, and each step adds one. Starting afresh after a round of
    steps keeps them few, and clears their rounding errors.
    """

    def __init__(self, gram: _Gram, noise: float, variances: Array) -> None:
        self.gram, self.precision, self.variances = gram, noise**-2, variances
        active = np.flatnonzero(variances)
        gram.keep_only(active)
        rows = self.precision * gram.rows(active).reshape(len(active), len(variances))
        factor = cholesky(rows[:, active] + np.diag(1 / variances[active]), lower=True)
        self.used = len(active)
        self.terms = np.empty((self.used + _STEPS_A_ROUND, len(variances)))
        self.signs = np.ones(len(self.terms))
        terms = self.terms[: self.used]
        terms[:] = solve_triangular(factor, rows, lower=True, check_finite=False)
        self.sparsity = self.precision * gram.diagonal
        self.sparsity[active] = rows[:, active].diagonal()
        self.sparsity -= np.einsum("rk,rk->k", terms, terms)
        match = self.precision * gram.match
        self.quality = match - solve_triangular(factor, match[active], lower=True) @ terms
        # Rows of Ψᵀ C⁻¹ Ψ, each with the number of terms that it holds.
        self.overlaps: dict[int, tuple[Array, int]] = {}

    def climb(self) -> int:
        """Take a round of steps, or as many as are worth taking, and return their number."""
        for step in range(_STEPS_A_ROUND):
            sparsity = self.sparsity.clip(np.finfo(np.float32).tiny)
            changes = np.maximum((self.quality**2 / sparsity - 1) / sparsity, -self.variances)
            growth = (1 + changes * sparsity).clip(np.finfo(float).eps)
            gains = (changes * self.quality**2 / growth - np.log(growth)) / 2
            best = int(gains.argmax())
            if gains[best] < _LEAST_GAIN:
                return step
            if best not in self.overlaps:
                self._prepare(np.argsort(-gains, kind="stable")[:_CANDIDATES])
            self._change(best, changes[best], growth[best])
        return _STEPS_A_ROUND

    def _prepare(self, candidates: Array) -> None:
        """Find the overlaps of the columns that the next steps are likely to change."""
        new = np.array([index for index in candidates if index not in self.overlaps])
        terms, signs = self.terms[: self.used], self.signs[: self.used]
        overlaps = self.precision * self.gram.rows(new) - (signs * terms[:, new].T) @ terms
        self.overlaps |= {k: (row, self.used) for k, row in zip(new, overlaps, strict=True)}

    def _change(self, index: int, change: float, growth: float) -> None:
        """Add `change` to one variance, by the formula of Sherman and Morrison."""
        former, held = self.overlaps[index]
        terms, signs = self.terms[held : self.used], self.signs[held : self.used]
        overlap = former - (signs * terms[:, index]) @ terms
        weight = change / growth
        self.variances[index] += change
        self.quality -= weight * self.quality[index] * overlap
        self.sparsity -= weight * overlap**2
        self.terms[self.used] = np.sqrt(abs(weight)) * overlap
        self.signs[self.used] = np.sign(weight)
        self.used += 1


def solve(problem: Problem, method: Method, rng: Generator, progress: Progress | None) -> Result:
    return fit_blind(RelevanceVectors(problem, method), rng, progress)
