"""The paper's prior on the sliding 8×8 DCT, with no learned weights.

A coefficient x is Laplace: Gaussian with an exponential variance λ. The mean of λ is its scale γ,
which its relatives set: its parent in the block-DCT tree, the frequencies next to it, and itself.
Each of two rounds is one variational update of the scales, the variances and the means.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.denoisers.base import Estimate, Levels, Prior
from shm_cli.denoisers.tiling import Tiled
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines

_ATOMS = np.kron(cosines(8), cosines(8)).astype(np.float32)
_WINDOW = np.outer(np.kaiser(8, 2), np.kaiser(8, 2)).astype(np.float32).reshape(64, 1)


def _relatives() -> Array:
    """For each band, a row of weights on the energies of all 64."""
    down, across = np.divmod(np.arange(64), 8)
    beside = np.abs(down[:, None] - down) + np.abs(across[:, None] - across) == 1
    parent = (down // 2 * 8 + across // 2)[:, None] == np.arange(64)
    weights = 0.15 * np.eye(64) + 0.2 * beside + 0.25 * parent
    weights[1:, 0] = 0  # A block's mean is a scaling coefficient, and nobody's relative.
    weights /= weights.sum(axis=1, keepdims=True)
    # A parent holds several times its child's energy.
    return np.where(parent & ~beside, weights / 8, weights).astype(np.float32)


_RELATIVES = _relatives()


def make() -> Prior:
    denoiser = Tiled(_denoise_tile)
    return Prior(denoiser, denoiser, learned=False)


def _denoise_tile(tile: Array, given: Levels, guide: Array | None) -> Estimate:
    levels = np.sqrt(_block_means(given.variance) * given.bands.reshape(64, 1, 1))
    noisy = _analyse(tile) / levels
    # At first only noisy coefficients can speak for the scales, where they clearly exceed noise.
    scale = np.maximum(np.tensordot(_RELATIVES, noisy**2, axes=1) - 2.5, 0)
    energy = (_analyse(_posterior_mean(noisy, scale, levels)) / levels) ** 2
    scale = 0.4 * energy + 0.6 * np.tensordot(_RELATIVES, energy, axes=1)
    return Estimate(_posterior_mean(noisy, scale, levels))


def _block_means(values: Array | float) -> Array:
    means = np.pad(values, 3, mode="edge")
    for _ in range(2):
        means = sliding_window_view(means, 8, axis=0)[::2].mean(axis=-1).T
    return means


def _posterior_mean(noisy: Array, scale: Array, levels: Array) -> Array:
    gain = scale / (scale + 1)
    # Under the Laplace prior 1/⟨1/λ⟩ is in proportion to √(γ ⟨x²⟩), and ⟨x²⟩ = mean² + variance.
    variance = np.sqrt(1.6 * scale * ((gain * noisy) ** 2 + gain))
    gain = variance / (variance + 1)
    gain[0] = 1
    # A block that keeps little of its noise counts for more where blocks overlap.
    return _synthesise(gain * noisy * levels, 1 / np.einsum("kij,kij->ij", gain, gain))


def _analyse(tile: Array) -> Array:
    """The DCT of every second block, of shape (64, down, across)."""
    blocks = sliding_window_view(np.pad(tile, 3, mode="reflect"), (8, 8))[::2, ::2]
    return (_ATOMS @ blocks.transpose(2, 3, 0, 1).reshape(64, -1)).reshape(64, *blocks.shape[:2])


def _synthesise(coefficients: Array, weight: Array) -> Array:
    blocks = (_WINDOW * _ATOMS.T) @ (coefficients * weight).reshape(64, -1)
    down, across = weight.shape
    total, norm = np.zeros((2, 2 * down + 6, 2 * across + 6), dtype=np.float32)
    for pixel, (y, x) in enumerate(np.ndindex(8, 8)):
        place = np.s_[y : y + 2 * down : 2, x : x + 2 * across : 2]
        total[place] += blocks[pixel].reshape(down, across)
        norm[place] += _WINDOW[pixel] * weight
    return (total / norm)[3:-3, 3:-3]
