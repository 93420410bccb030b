"""Tree-structured wavelet compressive sensing (He and Carin, 2009; for the block DCT, 2010).

    xₖ = zₖ wₖ      wₖ ~ N(0, 1/α of its level)      zₖ ~ Bernoulli(π of its level and parent's z)

The priors of π are the authors': a root is nonzero nine times in ten, the child of a nonzero
parent half of the time, and the child of a zero almost never. MCMC draws from each conditional
and VB takes its mean, so the two share every update.
"""

import math
from dataclasses import dataclass, field

import numba
import numpy as np
from numpy.random import Generator
from scipy.special import digamma

from shm_cli.baselines import chain_length
from shm_cli.baselines.columns import columns
from shm_cli.baselines.holdout import rms
from shm_cli.bases import make_basis
from shm_cli.bases.base import CHILDREN
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress, Step, drive
from shm_cli.numerics.arrays import Array

_ITERATIONS = 100
_TOLERANCE = 1e-4
_VAGUE = 1e-6


@dataclass
class _State:
    coefficients: Array  # x, or its mean.
    variances: Array  # Those of x under VB.
    nonzero: Array  # z, or its mean.
    residual: Array
    slab_precision: Array  # α of each level.
    log_chance: Array  # The log of P(z | parent's z), by level, parent's z and z.
    noise_precision: float
    estimate: Array  # The mean of x: over the draws since the burn-in, for MCMC.
    sweeps: int = 0
    noise_stds: list[float] = field(default_factory=list)
    traced: list[Array] = field(default_factory=list)


class _MarkovTree:
    def __init__(self, problem: Problem, method: Method, sampling: bool) -> None:
        self.problem, self.sampling = problem, sampling
        if sampling:
            self.iterations, self.burn_in = chain_length("tsw-cs", method)
        else:  # VB keeps its last iterate alone.
            self.iterations = method.iterations or _ITERATIONS
            self.burn_in = self.iterations - 1
        self.basis = make_basis(problem.operator.picture_shape, method)
        self.trace = list(method.trace_coefficients)
        if max(self.trace, default=0) >= self.basis.size:
            raise UsageError(f"trace_coefficients must be less than {self.basis.size}")
        self.atoms = columns(problem.operator, self.basis)
        self.energies = np.einsum("km,km->k", self.atoms, self.atoms).astype(np.float64)
        self.level, self.parent = self.basis.level, self.basis.parent
        self.sizes = np.bincount(self.level)
        # Pseudo-counts of z = 0 and 1. A level without parents counts them as nonzero.
        rare = 1 / self.basis.size
        chance = np.tile([rare, 0.5], (len(self.sizes), 1))
        chance[0], chance[1] = 1 - rare, 0.9
        self.prior_counts = self.sizes[:, None, None] * np.stack([1 - chance, chance], axis=-1)

    def init(self, rng: Generator) -> _State:
        coefficients, variances, nonzero, estimate = np.zeros((4, self.basis.size))
        noise_std = self.problem.noise_std
        if noise_std is None:
            noise_std = rms(self.problem.readings) / 10
        # A picture of unit contrast, whose coefficients' variances fall by 4 a level.
        depth = self.basis.levels - np.arange(len(self.sizes))
        return _State(
            coefficients,
            variances,
            nonzero,
            residual=self.problem.readings.astype(np.float32),
            slab_precision=4.0 ** (1 - depth),
            log_chance=np.log(self.prior_counts / self.sizes[:, None, None]),
            noise_precision=1 / (noise_std**2 + _VAGUE**2),
            estimate=estimate,
        )

    def step(self, state: _State, rng: Generator) -> tuple[_State, Step]:
        former = state.coefficients.copy()
        for level in range(len(self.sizes)):
            self._update_level(state, level, rng)
        self._update_chances(state, rng)
        squares = np.bincount(self.level, state.coefficients**2 + state.variances)
        counts = np.bincount(self.level, state.nonzero)
        precision = self._precision(counts, squares, rng)
        state.slab_precision = np.where(counts >= 1, precision, state.slab_precision)
        if self.problem.noise_std is None:
            misfit = state.residual @ state.residual + self.energies @ state.variances
            state.noise_precision = float(self._precision(len(state.residual), misfit, rng))

        state.sweeps += 1
        state.estimate += (state.coefficients - state.estimate) / max(
            1, state.sweeps - self.burn_in
        )
        state.noise_stds.append(1 / math.sqrt(state.noise_precision))
        state.traced.append(state.coefficients[self.trace])
        change = rms(state.coefficients - former)
        return state, Step(change, converged=not self.sampling and change < _TOLERANCE)

    def finish(self, state: _State, rng: Generator) -> Result:
        kept = slice(min(self.burn_in, state.sweeps - 1), None)
        return Result(
            self.basis.synthesise(state.estimate),
            float(np.mean(state.noise_stds[kept])),
            trace={"coefficients": np.array([state.traced[kept]])} if self.trace else {},
        )

    def _update_level(self, state: _State, level: int, rng: Generator) -> None:
        start = self.sizes[:level].sum()
        own = slice(start, start + self.sizes[level])
        log_odds = self._parents(state)[:, own].T @ np.diff(state.log_chance[level], axis=1)[:, 0]
        # The authors ignore the children. The sampler is exact, and better, with them; VB is worse.
        if self.sampling and 0 < level < self.basis.levels:
            below = state.nonzero[own.stop : own.stop + self.sizes[level + 1]]
            children = below.reshape(-1, CHILDREN).sum(axis=1)
            if_zero, if_nonzero = np.diff(state.log_chance[level + 1], axis=0)[0]
            log_odds += (CHILDREN - children) * if_zero + children * if_nonzero
        size = len(log_odds) if self.sampling else 0
        sweep(
            self.atoms[own],
            self.energies[own],
            log_odds,
            state.slab_precision[level],
            state.noise_precision,
            rng.random(size),
            rng.standard_normal(size),
            state.coefficients[own],
            state.variances[own],
            state.nonzero[own],
            state.residual,
        )

    def _update_chances(self, state: _State, rng: Generator) -> None:
        counts = self.prior_counts.copy()
        for above, parents in enumerate(self._parents(state)):
            for z, own in enumerate((1 - state.nonzero, state.nonzero)):
                counts[:, above, z] += np.bincount(self.level, parents * own)
        if self.sampling:
            draws = rng.gamma(counts).clip(np.finfo(float).tiny)
            state.log_chance = np.log(draws) - np.log(draws.sum(axis=-1, keepdims=True))
        else:
            state.log_chance = digamma(counts) - digamma(counts.sum(axis=-1, keepdims=True))

    def _parents(self, state: _State) -> Array:
        """The chances that each coefficient's parent is zero, and that it is not."""
        nonzero = np.where(self.parent < 0, 1, state.nonzero[self.parent])
        return np.stack([1 - nonzero, nonzero])

    def _precision(self, count: Array | int, squares: Array, rng: Generator) -> Array:
        shape = _VAGUE + count / 2
        return (rng.gamma(shape) if self.sampling else shape) / (_VAGUE + squares / 2)


def sample(problem: Problem, method: Method, rng: Generator, progress: Progress | None) -> Result:
    return drive(_MarkovTree(problem, method, sampling=True), rng, progress)


def approximate(
    problem: Problem, method: Method, rng: Generator, progress: Progress | None
) -> Result:
    return drive(_MarkovTree(problem, method, sampling=False), rng, progress)


@numba.njit(cache=True, fastmath={"reassoc", "contract"})
def sweep(
    atoms: Array,
    energies: Array,
    log_odds: Array,
    slab_precision: float,
    noise_precision: float,
    uniforms: Array,
    normals: Array,
    coefficients: Array,
    variances: Array,
    nonzero: Array,
    residual: Array,
) -> None:
    """Update the last four arguments, a coefficient at a time: by means if `uniforms` is empty."""
    for k in range(len(atoms)):
        atom = atoms[k]  # Under `enumerate`, numba would not vectorise the loops below.
        match = np.float32(0)
        for i in range(len(atom)):
            match += atom[i] * residual[i]
        precision = slab_precision + noise_precision * energies[k]
        mean = noise_precision * (match + energies[k] * coefficients[k]) / precision
        evidence = (math.log(slab_precision / precision) + precision * mean**2) / 2
        chance = (1 + math.tanh((log_odds[k] + evidence) / 2)) / 2
        if len(uniforms):
            nonzero[k] = uniforms[k] < chance
            value = nonzero[k] * (mean + normals[k] / math.sqrt(precision))
        else:
            nonzero[k], value = chance, chance * mean
            variances[k] = chance * (1 / precision + (1 - chance) * mean**2)
        change = np.float32(value - coefficients[k])
        coefficients[k] = value
        if abs(change) > 1e-12:  # Most stay zero, and denormal numbers would be slow.
            for i in range(len(atom)):
                residual[i] -= change * atom[i]
