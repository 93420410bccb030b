"""Dictionary learning by the dependent hierarchical beta process (Zhou and others, 2011).

Patch i of the picture is its mean, plus a few atoms dₖ, plus spikes, plus Gaussian noise:

    xᵢ = μᵢ + Σₖ dₖ sᵢₖ zᵢₖ + vᵢ ⊙ mᵢ + εᵢ        zᵢₖ ~ Bernoulli(Σⱼ aᵢⱼ π*ⱼₖ)
    π*ⱼₖ ~ Beta(c₁ηₖ, c₁(1 − ηₖ))                  ηₖ ~ Beta(c₀/2, c₀/2)

The weights aᵢⱼ tie a patch to similar patches next to it, so that neighbours use the same atoms.
The authors move π* by Metropolis steps. Here each zᵢₖ names the neighbour j that it was drawn
from, its lender, which lets π* be integrated out and makes every update a Gibbs draw.
"""

import math
from dataclasses import dataclass

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.ndimage import median_filter
from scipy.special import expit

from shm_cli.baselines import chain_length
from shm_cli.baselines.holdout import rms
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress, Step, drive
from shm_cli.numerics.arrays import Array

_SIDE = 8
_STRIDE = 2
_ATOMS_A_SIDE = 12
_SHARED_CONCENTRATION = 10.0  # c₀; c₁ is 1.
_VAGUE = 1e-6
_SPIKE_PRECISION = 0.25  # Twice the picture's contrast. An inferred size shrinks, and eats texture.
_LENDERS = 9  # A patch and the eight around it.


@dataclass
class _State:
    atoms: Array  # D: atoms × pixels of a patch.
    weights: Array  # s ⊙ z: atoms × patches.
    lenders: Array  # Which of its neighbours each z was drawn from.
    lent: Array  # How many z of 0, and of 1, each patch has lent: atoms × patches × 2.
    popularity: Array  # η
    spikes: Array  # v ⊙ m: patches × pixels.
    residual: Array  # ε: patches × pixels.
    noise_precision: float
    weight_precision: float
    picture: Array  # The mean of the draws since the burn-in.
    sweeps: int = 0


class _Sampler:
    def __init__(self, problem: Problem, method: Method) -> None:
        self.iterations, self.burn_in = chain_length("dhbp", method)
        self.noisy = problem.readings.reshape(problem.operator.picture_shape)
        self.pixels = patch_pixels(self.noisy.shape)
        self.patches = self._cut(self.noisy)
        self.cover = np.bincount(self.pixels.ravel())
        self.smooth = self._cut(median_filter(self.noisy, 3, mode="mirror"))
        self.neighbours, self.ties = tie_patches(self.smooth, self.pixels.shape[:2])

    def init(self, rng: Generator) -> _State:
        # What stands far out of the median starts as a spike, or the atoms would learn spikes.
        rough = self.patches - self.smooth
        spikes = np.where(np.abs(rough) > 3 * rms(rough), rough, 0)
        atoms = _cosine_atoms()
        size = (len(atoms), len(self.patches))
        lent = np.zeros((*size, 2), dtype=np.uint8)
        lent[..., 0] = 1
        return _State(
            atoms=atoms,
            weights=np.zeros(size, dtype=np.float32),
            lenders=np.full(size, _LENDERS // 2, dtype=np.uint8),
            lent=lent,
            popularity=np.full(len(atoms), 1 / len(atoms)),
            spikes=spikes,
            residual=self.patches - spikes,
            noise_precision=1 / (rms(rough - spikes) ** 2 + _VAGUE),
            weight_precision=1.0,
            picture=np.zeros_like(self.noisy),
        )

    def step(self, state: _State, rng: Generator) -> tuple[_State, Step]:
        residual = state.residual
        spread = 1 / math.sqrt(state.noise_precision * _SIDE**2)
        residual -= rng.normal(residual.mean(axis=1), spread)[:, None]
        for atom in range(len(state.atoms)):
            self._draw_atom(state, atom, rng)
        state.popularity = _draw_popularity(state.lent, state.popularity, rng)
        state.weight_precision = _draw_precision(state.weights[state.weights != 0], rng)
        _draw_spikes(state, rng)
        state.noise_precision = _draw_precision(residual, rng)

        state.sweeps += 1
        clean = self.patches - state.spikes - residual
        draw = (np.bincount(self.pixels.ravel(), clean.ravel()) / self.cover).reshape(
            self.noisy.shape
        )
        move = (draw - state.picture) / max(1, state.sweeps - self.burn_in)
        state.picture += move
        return state, Step(rms(move))

    def finish(self, state: _State, rng: Generator) -> Result:
        return Result(state.picture, 1 / math.sqrt(state.noise_precision))

    def _draw_atom(self, state: _State, index: int, rng: Generator) -> None:
        """Draw every patch's weight on one atom, and then the atom."""
        atom, weights, noise = state.atoms[index], state.weights[index], state.noise_precision
        former = weights.copy()
        energy = float(atom @ atom)
        precision = state.weight_precision + noise * energy
        mean = noise * (state.residual @ atom + energy * former) / precision
        log_evidence = (math.log(state.weight_precision / precision) + precision * mean**2) / 2
        used = draw_usage(
            expit(log_evidence),
            former != 0,
            state.lenders[index],
            state.lent[index],
            self.neighbours,
            self.ties,
            state.popularity[index],
            rng.random((len(weights), 2)),
        )
        weights[:] = 0
        weights[used] = rng.normal(mean[used], 1 / math.sqrt(precision))

        touched = np.flatnonzero(used | (former != 0))
        rest = state.residual[touched] + np.outer(former[touched], atom)
        own = weights[touched]
        precision = _SIDE**2 + noise * float(own @ own)
        atom[:] = rng.normal(noise * (own @ rest) / precision, 1 / math.sqrt(precision))
        state.residual[touched] = rest - np.outer(own, atom)

    def _cut(self, picture: Array) -> Array:
        return picture.ravel()[self.pixels].reshape(-1, _SIDE**2).astype(np.float32)


def solve(problem: Problem, method: Method, rng: Generator, progress: Progress | None) -> Result:
    return drive(_Sampler(problem, method), rng, progress)


def patch_pixels(shape: tuple[int, ...]) -> Array:
    """The flat index of each pixel of each patch, with the picture mirrored at its border."""
    margin = _SIDE - _STRIDE
    index = np.arange(math.prod(shape)).reshape(shape)
    index = np.pad(index, [(margin, margin + side % _STRIDE) for side in shape], mode="symmetric")
    return sliding_window_view(index, (_SIDE, _SIDE))[::_STRIDE, ::_STRIDE].copy()


def tie_patches(patches: Array, grid: tuple[int, ...]) -> tuple[Array, Array]:
    """Each patch's neighbours, and the weights a, which fall as the patches differ."""
    index = np.pad(np.arange(len(patches)).reshape(grid), 1, mode="edge")
    neighbours = sliding_window_view(index, (3, 3)).reshape(-1, _LENDERS)
    distance = np.stack([np.linalg.norm(patches[n] - patches, axis=1) for n in neighbours.T], 1)
    ties = np.exp(-distance / (distance.mean() + _VAGUE))
    return neighbours, ties / ties.sum(axis=1, keepdims=True)


@numba.njit(cache=True, fastmath=True)
def draw_usage(
    belief: Array,
    was_used: Array,
    lenders: Array,
    lent: Array,
    neighbours: Array,
    ties: Array,
    popularity: float,
    uniforms: Array,
) -> Array:
    """Draw z and its lender for one atom, patch by patch; `belief` is P(z = 1) under even odds."""
    used = np.zeros(len(belief), dtype=np.bool_)
    chance = np.empty((2, _LENDERS))
    for i in range(len(belief)):
        lent[neighbours[i, lenders[i]], int(was_used[i])] -= 1
        prior = 0.0
        for j in range(_LENDERS):
            unused, in_use = lent[neighbours[i, j], 0], lent[neighbours[i, j], 1]
            chance[1, j] = ties[i, j] * (popularity + in_use) / (1.0 + unused + in_use)
            chance[0, j] = ties[i, j] - chance[1, j]
            prior += chance[1, j]
        on, off = prior * belief[i], (1 - prior) * (1 - belief[i])
        z = int(uniforms[i, 0] * (on + off) < on)
        left = uniforms[i, 1] * (prior if z else 1 - prior)
        lender = 0
        for j in range(_LENDERS - 1):
            left -= chance[z, j]
            lender += left > 0
        used[i], lenders[i] = z, lender
        lent[neighbours[i, lender], z] += 1
    return used


def _draw_popularity(lent: Array, popularity: Array, rng: Generator) -> Array:
    """Draw η, which is conjugate given the number of tables in each Chinese restaurant."""
    tables = np.full((2, len(popularity)), _SHARED_CONCENTRATION / 2)
    for z, share in enumerate((1 - popularity, popularity)):
        counts = np.ascontiguousarray(lent[..., z])
        for seated in range(counts.max()):
            arrivals = np.count_nonzero(counts > seated, axis=1)
            tables[z] += rng.binomial(arrivals, share / (share + seated))
    return rng.beta(tables[1], tables[0])


def _draw_spikes(state: _State, rng: Generator) -> None:
    """Draw the spikes' rate, and then the spikes."""
    found = np.count_nonzero(state.spikes)
    rate = rng.beta(1 + found, 1 + state.spikes.size - found)
    precision = _SPIKE_PRECISION + state.noise_precision
    residual = state.residual
    residual += state.spikes
    mean = residual * (state.noise_precision / precision)
    log_odds = math.log(rate / (1 - rate) * math.sqrt(_SPIKE_PRECISION / precision))
    hit = rng.random(mean.shape, dtype=np.float32) < expit(log_odds + precision / 2 * mean**2)
    state.spikes[:] = 0
    state.spikes[hit] = rng.normal(mean[hit], 1 / math.sqrt(precision))
    residual -= state.spikes


def _draw_precision(values: Array, rng: Generator) -> float:
    return rng.gamma(1 + values.size / 2) / (_VAGUE + float(np.vdot(values, values)) / 2)


def _cosine_atoms() -> Array:
    """An overcomplete DCT without its constant atom, from which the dictionary starts."""
    phase = np.outer(np.arange(_ATOMS_A_SIDE), np.arange(_SIDE) + 0.5) * np.pi / _ATOMS_A_SIDE
    atoms: Array = np.kron(np.cos(phase), np.cos(phase))[1:]
    atoms -= atoms.mean(axis=1, keepdims=True)
    return (atoms / np.linalg.norm(atoms, axis=1, keepdims=True)).astype(np.float32)
