"""Every engine takes every operator, and gets the picture back from it."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from shm_cli import Method, recover
from shm_cli.instruments.kspace import variable_density
from shm_cli.operators import Fourier, Fringes
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.linear import Linear
from shm_cli.operators.mask import Mask
from shm_cli.operators.orderings import pattern_order
from shm_cli.operators.scrambled import ScrambledHadamard

SHAPE = (21, 26)
DOWN, ACROSS = np.indices(SHAPE)
SCENE = 0.2 + DOWN / 60 + 0.5 * np.exp(-((DOWN - 9) ** 2 + (ACROSS - 15) ** 2) / 40)

OPERATORS = {
    "gaussian": lambda rng: Gaussian(SHAPE, 330),
    "scrambled": lambda rng: ScrambledHadamard(SHAPE, 330),
    "zigzag": lambda rng: OrderedHadamard(SHAPE, pattern_order("zigzag", SHAPE)[:500]),
    "block": lambda rng: Block(rng.standard_normal((40, 64)), SHAPE),
    "mask": lambda rng: Mask(rng.random(SHAPE) < 0.7),
    "blur": lambda rng: Blur(np.outer([1, 2, 1], [1, 2, 1]) / 16, SHAPE),
    "open blur": lambda rng: Blur(np.outer([1, 2, 1], [1, 2, 1]) / 16, SHAPE, "open"),
    "real k-space": lambda rng: Fourier(variable_density(SHAPE, 250, 0), real=True),
    "complex k-space": lambda rng: Fourier(variable_density(SHAPE, 300, 0)),
    "fringes": lambda rng: Fringes(SHAPE, list(product(range(8), range(-9, 10))), 3),
    "sparse": lambda rng: Linear(sparse.csr_array(rng.random((330, SCENE.size)) < 0.05), SHAPE),
}


@pytest.mark.parametrize("engine", ["amp", "avb", "vb", "em", "mcmc"])
@pytest.mark.parametrize("name", OPERATORS)
def test_a_smooth_scene_comes_back(name, engine, rng):
    operator = OPERATORS[name](rng)
    method = Method(engine, iterations=60, draws=10)
    result = recover(operator.forward(SCENE), operator, method=method)
    assert np.sqrt(np.mean(np.abs(result.picture - SCENE) ** 2)) < 0.03
