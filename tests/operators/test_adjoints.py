"""What holds for every operator, at odd sizes too."""

import numpy as np
import pytest
from scipy import sparse

from shm_cli.core.errors import InputError
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.dense import Dense
from shm_cli.operators.derived import Centred
from shm_cli.operators.fourier import Fourier
from shm_cli.operators.fringes import Fringes
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.identity import Identity
from shm_cli.operators.linear import Linear
from shm_cli.operators.mask import Mask
from shm_cli.operators.orderings import pattern_order
from shm_cli.operators.scrambled import ScrambledHadamard

SHAPES = [(1, 1), (3, 5), (1, 9), (8, 16), (12, 12), (13, 7)]


def half(shape):
    return (shape[0] * shape[1] + 1) // 2


def random_matrix(shape, rng):
    return rng.standard_normal((half(shape), shape[0] * shape[1]))


def orthogonal_rows(rng):
    return 3 * np.linalg.qr(rng.standard_normal((16, 5)))[0].T


def kspace(shape, real):
    return Fourier(np.indices(shape).sum(0) % 3 != 1, "centre", "centre", real)


def restated(operator, rng):
    """What the engines get in its place."""
    return operator.restate(operator(rng.random(operator.picture_shape))[None]).operator


MAKERS = {
    "identity": lambda shape, rng: Identity(shape),
    "dense": lambda shape, rng: Dense(random_matrix(shape, rng), shape),
    "gaussian": lambda shape, rng: Gaussian(shape, half(shape)),
    "scrambled": lambda shape, rng: ScrambledHadamard(shape, half(shape), gain=0.3),
    "scrambled twice": lambda shape, rng: ScrambledHadamard(shape, np.array([0, 0])),
    "zigzag": lambda shape, rng: OrderedHadamard(
        shape, pattern_order("zigzag", shape)[: half(shape)], 2
    ),
    "hadamard twice": lambda shape, rng: OrderedHadamard(shape, np.array([0, 0])),
    "block": lambda shape, rng: Block(rng.standard_normal((4, 9)), shape),
    "orthogonal block": lambda shape, rng: Block(orthogonal_rows(rng), shape),
    "mask": lambda shape, rng: Mask(np.indices(shape).sum(0) % 3 == 0),
    "blur": lambda shape, rng: Blur(rng.random((5, 4)), shape),
    "wide blur": lambda shape, rng: Blur(rng.random((20, 37)), shape),
    "wrapped blur": lambda shape, rng: Blur(rng.random((5, 4)), shape, "wrap"),
    "wide wrapped blur": lambda shape, rng: Blur(rng.random((20, 37)), shape, "wrap"),
    "open blur": lambda shape, rng: restated(Blur(rng.random((4, 5)), shape, "open"), rng),
    "open blur with faint tails": lambda shape, rng: restated(
        Blur(np.pad(rng.random((3, 4)), 3, constant_values=1e-7), shape, "open"), rng
    ),
    "fringes": lambda shape, rng: Fringes(shape, rng.integers(-9, 9, (7, 2)), 3, 0.7, 0.2),
    "real k-space": lambda shape, rng: restated(kspace(shape, real=True), rng),
    "complex k-space": lambda shape, rng: restated(kspace(shape, real=False), rng),
    "centred": lambda shape, rng: Fringes(shape, [[0, 1]], 3).centred(np.array([0.1, 0.3, 0.6])),
    "sparse": lambda shape, rng: Linear(sparse.csr_array(random_matrix(shape, rng)), shape),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return lambda shape: MAKERS[request.param](shape, np.random.default_rng(0))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", SHAPES)
def test_dot_product(make, shape, dtype):
    operator, rng = make(shape), np.random.default_rng(1)
    shape = operator.picture_shape
    picture = rng.standard_normal(shape).astype(dtype)
    readings = rng.standard_normal(operator.count).astype(dtype)
    picture.flags.writeable = readings.flags.writeable = False
    there, back = operator.forward(picture), operator.adjoint(readings)
    assert (there.shape, back.shape) == ((operator.count,), shape)
    size = float(np.linalg.norm(there) * np.linalg.norm(readings))
    assert size > 0
    assert there @ readings == pytest.approx(np.sum(back * picture), abs=1e-5 * size)


@pytest.mark.parametrize("centred", [False, True])
def test_the_misfit_is_the_two_products(make, centred, rng, monkeypatch):
    monkeypatch.setattr("shm_cli.operators.dense._CACHED_ENTRIES", 1)
    operator = make((13, 7))
    if centred:
        operator = Centred(operator, rng.dirichlet(np.ones(operator.count)))
    picture, readings = rng.normal(size=operator.picture_shape), rng.normal(size=operator.count)
    expected = readings - operator.forward(picture)
    residual, back = operator.misfit(picture, readings)
    for found, true in ((residual, expected), (back, operator.adjoint(expected))):
        np.testing.assert_allclose(found, true, atol=1e-4 * np.abs(true).max() + 1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_row_energy_is_true_where_it_is_set(make, shape):
    operator = make(shape)
    if operator.row_energy is not None:
        units = np.eye(operator.count)
        gram = [operator.forward(operator.adjoint(unit)) for unit in units]
        np.testing.assert_allclose(np.divide(gram, operator.row_energy), units, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "shape", "energy"),
    [
        ("scrambled", (13, 7), 91 * 0.09),
        ("zigzag", (8, 16), 128 * 4),
        ("orthogonal block", (12, 12), 9),
        ("mask", (13, 7), 1),
    ],
)
def test_row_energy_is_set_where_it_is_true(name, shape, energy):
    assert MAKERS[name](shape, np.random.default_rng(0)).row_energy == pytest.approx(energy)


@pytest.mark.parametrize("name", ["scrambled", "zigzag", "block", "mask", "blur", "sparse"])
def test_wrong_shapes_are_reported_with_both_numbers(name):
    operator = MAKERS[name]((3, 5), np.random.default_rng(0))
    with pytest.raises(InputError, match="3×5 values, not 5×3"):
        operator.forward(np.zeros((5, 3)))
    with pytest.raises(InputError, match=f"{operator.count} values, not 99"):
        operator.adjoint(np.zeros(99))
