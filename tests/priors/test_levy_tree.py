from itertools import product

import numpy as np
import pytest
from scipy import stats

from shm_cli.bases.wavelet import Wavelet
from shm_cli.core.method import Method
from shm_cli.engines.variational import summaries
from shm_cli.numerics.gig import Gig
from shm_cli.priors import coefficient_prior
from shm_cli.priors.family import Children
from shm_cli.priors.tree import Tree


def test_the_papers_window_gives_the_papers_shapes():
    """Each band's shapes sum to 1, and a child's is a quarter of its parent's share."""
    basis = Wavelet((16, 16), "haar", levels=3)
    prior = coefficient_prior(basis, Method("mcmc", window="paper"))
    tree = prior.tree
    shares = np.random.default_rng(0).random(tree.size)
    shares /= tree.spread(tree.band_sums(shares))
    shapes = tree.spread(prior.window) * tree.widths(shares * tree.spread(tree.band_sizes))
    parent = basis.parent[basis.scaling :] - basis.scaling
    np.testing.assert_allclose(shapes, np.where(parent < 0, 1 / 4, shares[parent] / 4))


def test_without_the_tree_all_widths_are_equal():
    tree = coefficient_prior(Wavelet((32, 32)), Method.parse("avb/horseshoe/flat")).tree
    assert np.array_equal(tree.widths(np.arange(tree.size)), np.ones(tree.size))


def test_marginals_agree_with_summing_over_every_configuration():
    tree, rates = Tree([1, 1, 4, 4], levels=2, persistence=0.8), np.array([0.5, 1.0, 0.3, 2.0])
    likelihood = np.random.default_rng(0).random((2, tree.size))

    def law(widths):
        none = np.exp(-rates[:, None] * widths)
        return np.stack([none, 1 - none], axis=-1)

    expected = np.zeros_like(likelihood)
    for states in map(np.array, product([0, 1], repeat=tree.size)):
        none = np.exp(-tree.spread(rates) * tree.widths(states))
        chosen = states, np.arange(tree.size)
        expected[chosen] += np.prod(np.where(states, 1 - none, none) * likelihood[chosen])
    found = tree.marginals(law(np.ones(1))[:, 0], law(np.array([0.2, 1])), likelihood)
    np.testing.assert_allclose(found, expected / expected.sum(axis=0))


def test_importance_sampling_finds_a_known_mean_in_several_batches(monkeypatch):
    monkeypatch.setattr(summaries, "_CANDIDATES_AT_ONCE", 7000)
    conditional = Gig(np.array([1.0, 2.0]), 2.0, np.array([1.0, 3.0]))
    children = Children(stats.invgamma(2, scale=3).logpdf, Gig(-2.0, 0.0, 6.0))
    sampled = summaries.importance_mean(40000, np.random.default_rng(0), conditional, children)
    assert sampled == pytest.approx(summaries.gig_mean(conditional, children), rel=0.01)
    assert sampled != pytest.approx(conditional.harmonic_mean(), rel=0.1)
