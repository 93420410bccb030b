"""The paper's prior on the sliding 8×8 DCT, with no learned weights.

A coefficient x is Laplace: Gaussian with an exponential variance λ. The mean of λ is its scale γ,
which its relatives set: its parent in the block-DCT tree, the frequencies next to it, and itself
in the blocks around. Each round is one a-VB update of the scales, the variances and the means.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines, smooth

_ATOMS = np.kron(cosines(8), cosines(8))
_WINDOW = np.outer(np.kaiser(8, 2), np.kaiser(8, 2)).astype(np.float32).reshape(64, 1)
P = dict(own=0.3, parent=0.1, power=3.0, first=2.0, second=1.0, lap=1.0, rounds=1, passes=1, share=0.2)


def shrink_tile(tile: Array, levels: Array) -> Array:
    noisy = _analyse(tile) / levels
    energy = noisy**2
    # At first only the noisy coefficients can speak for the scales, less the noise's share.
    scale = np.maximum(_pooled(energy) - P["first"], 0)
    for _ in range(P["rounds"]):
        pilot = _analyse(_posterior_mean(noisy, energy, scale, levels)) / levels
        scale = P["second"] * ((1 - P["share"]) * pilot**2 + P["share"] * _pooled(pilot**2))
    return _posterior_mean(noisy, energy, scale, levels)


def _posterior_mean(noisy: Array, energy: Array, scale: Array, levels: Array) -> Array:
    gain = scale / (scale + 1)
    # Under the Laplace prior ⟨1/λ⟩ = √(2 / (γ ⟨x²⟩)), and ⟨x²⟩ = mean² + variance.
    variance = np.sqrt(scale * (gain**2 * energy + gain) * np.float32(P["lap"]))
    gain = variance / (variance + 1)
    gain[0] = 1
    # A block that keeps little of its noise counts for more where blocks overlap.
    return _synthesise(gain * noisy * levels, 1 / np.einsum("kij,kij->ij", gain, gain))


def _pooled(energy: Array) -> Array:
    """The mean energy of each coefficient's relatives."""
    related = (_relatives(P["own"], P["parent"]) @ energy.reshape(64, -1)).reshape(energy.shape)
    return smooth(related, P["passes"])


@cache
def _relatives(own, par) -> Array:
    down, across = np.divmod(np.arange(64), 8)
    beside = np.abs(down[:, None] - down) + np.abs(across[:, None] - across) == 1
    parent = (down // 2 * 8 + across // 2)[:, None] == np.arange(64)
    weights = own * np.eye(64) + (1 - own) / 4 * beside + par * parent
    weights[1:, 0] = 0  # A block's mean is a scaling coefficient, and nobody's relative.
    # Energy falls by about 4 from a parent to its child.
    total = weights.sum(axis=1, keepdims=True)
    return (np.where(parent & ~beside, weights / 8, weights) / total).astype(np.float32)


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
