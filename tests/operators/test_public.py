"""`shm_cli.operators`, as a user meets it."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator, lsqr

from shm_cli import ShmError, operators, read, recover

SHAPE = (24, 32)
SEEN = np.random.default_rng(0).random(SHAPE) < 0.6
PSF = np.outer([1, 2, 1], [1, 4, 3]) / 32
MATRIX = np.random.default_rng(1).normal(size=(32, 64))

# The command's options, and the same operator from Python.
TWINS = {
    "--operator hadamard --ratio 0.5": lambda: operators.Hadamard(SHAPE, 384),
    "--ordering zigzag --ratio 0.5": lambda: operators.Hadamard(SHAPE, 384, "zigzag"),
    "--operator gaussian --ratio 0.5": lambda: operators.Gaussian(SHAPE, 384),
    "--mask seen.npy": lambda: operators.Mask(SEEN),
    "--psf psf.npy": lambda: operators.Blur(PSF, SHAPE),
    "--matrix matrix.npy --block 8": lambda: operators.Block(MATRIX, SHAPE),
}


@pytest.mark.parametrize("options", TWINS)
def test_python_gives_the_commands_result(shm, portrait, options):
    picture = portrait[20:44, 16:48] / 255
    for name, array in {"picture": picture, "seen": SEEN, "psf": PSF, "matrix": MATRIX}.items():
        np.save(name, array)
    assert shm("cs-recover", "picture.npy", *options.split(), "-o", "out.npy").status == 0
    operator = TWINS[options]()
    ours = recover(operator(picture), operator).picture
    np.testing.assert_allclose(ours, read("out.npy"), atol=1e-6)


@pytest.mark.parametrize("options", TWINS)
def test_scipy_takes_it_as_it_is(options, rng):
    operator, picture = TWINS[options](), rng.random(SHAPE)
    readings = operator(picture)
    matrix = aslinearoperator(operator) @ np.eye(picture.size)
    np.testing.assert_allclose(matrix @ picture.ravel(), readings, atol=1e-4)
    solution = lsqr(operator, readings, iter_lim=50)[0]
    assert np.linalg.norm(matrix @ solution - readings) < 0.01 * np.linalg.norm(readings)


def test_positions_pick_from_an_ordering(rng):
    picture = rng.random((4, 8))
    every = operators.Hadamard((4, 8), 32, "sequency", order="F", gain=1)(picture)
    some = operators.Hadamard((4, 8), [9, 2], "sequency", order="F", gain=1)(picture)
    np.testing.assert_allclose(some, every[[9, 2]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: operators.Hadamard(64, 10), "two positive integers"),
        (lambda: operators.Hadamard((8, 8), 0.3), "positive integer, not 0.3"),
        (lambda: operators.Hadamard((8, 8), 65), "1 to 64 patterns"),
        (lambda: operators.Hadamard((8, 8), [-1]), "64 patterns, counted from 0"),
        (lambda: operators.Hadamard((8, 8), 9, "walsh"), "choose from scrambled"),
        (lambda: operators.Gaussian((8, 8), 0), "positive integer, not 0"),
        (lambda: operators.Gaussian((8, 8), 9)(np.ones(64)), "8×8 values, not 64"),
        (lambda: operators.Mask(SEEN)(SEEN * 1j), "real numbers"),
        (lambda: operators.Matrix(MATRIX, order="R"), "C or F"),
    ],
)
def test_a_mistake_is_named(make, message):
    with pytest.raises(ShmError, match=message):
        make()


def test_importing_loads_no_numpy():
    code = "import sys; from shm_cli import operators; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
