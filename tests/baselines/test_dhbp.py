import numpy as np
import pytest
from scipy.ndimage import median_filter

from shm_cli import baselines
from shm_cli.baselines.dhbp import draw_usage, patch_pixels, tie_patches
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.operators.identity import Identity


def test_removes_spikes_far_better_than_a_median(portrait, rng):
    clean = portrait[8:48, 12:51] / 255
    noisy = clean + rng.normal(0, 0.02, clean.shape)
    noisy += (rng.random(clean.shape) < 0.032) * rng.random(clean.shape)
    problem = Problem(Identity(clean.shape), (noisy - noisy.mean()).ravel() / noisy.std())
    result = baselines.solve("dhbp", problem, Method(iterations=20), rng)
    error = np.std(result.picture * noisy.std() - clean)
    assert error < 0.7 * np.std(median_filter(noisy, 3) - clean)


def test_infers_the_gaussian_level_beside_the_spikes(rng):
    noisy = np.linspace(-1.5, 1.5, 24) + rng.normal(0, 0.1, (24, 24))
    noisy += 4 * (rng.random(noisy.shape) < 0.032)
    problem = Problem(Identity(noisy.shape), noisy.ravel())
    result = baselines.solve("dhbp", problem, Method(iterations=15), rng)
    assert result.noise_std == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (16, 17)])
def test_patches_cover_every_pixel(shape):
    assert np.array_equal(np.unique(patch_pixels(shape)), np.arange(np.prod(shape)))


def test_a_patch_is_tied_to_its_like(rng):
    patches = np.repeat([0.0, 0, 0, 0, 0, 0, 5, 5, 5], 4).reshape(9, 4)
    neighbours, ties = tie_patches(patches, (3, 3))
    assert neighbours[4].tolist() == list(range(9))
    assert ties[4].sum() == pytest.approx(1)
    assert ties[4, :6].min() > 10 * ties[4, 6:].max()


def test_the_kernel_equals_its_numpy_twin(rng):
    neighbours, ties = tie_patches(rng.standard_normal((20, 3)), (4, 5))
    belief, was_used, uniforms = rng.random(20), rng.random(20) < 0.4, rng.random((20, 2))
    lenders = rng.integers(9, size=20).astype(np.uint8)

    def count(used, lenders, among):
        lent = np.zeros((20, 2), dtype=np.uint8)
        np.add.at(lent, (neighbours[among, lenders[among]], used[among].astype(int)), 1)
        return lent

    used, chosen, everyone = was_used.copy(), lenders.copy(), np.arange(20)
    for i in everyone:
        lent = count(used, chosen, np.delete(everyone, i))[neighbours[i]]
        joint = ties[i, :, None] * (lent + np.array([0.7, 0.3])) / (1 + lent.sum(1, keepdims=True))
        posterior = joint.sum(axis=0) * [1 - belief[i], belief[i]]
        used[i] = uniforms[i, 0] < posterior[1] / posterior.sum()
        shares = joint[:, int(used[i])].cumsum()
        chosen[i] = np.searchsorted(shares / shares[-1], uniforms[i, 1])

    lent = count(was_used, lenders, everyone)
    drawn = draw_usage(belief, was_used, lenders, lent, neighbours, ties, 0.3, uniforms)
    assert np.array_equal(drawn, used)
    assert np.array_equal(lenders, chosen)
    assert np.array_equal(lent, count(used, chosen, everyone))
