"""The Fourier operators and a blur's edges, against dense matrices built from their formulas."""

import numpy as np
import pytest
from scipy import ndimage, signal

from shm_cli import ShmError
from shm_cli.operators import Blur, Fourier, Fringes

SHAPES = [(5, 7), (6, 4), (1, 9), (7, 6)]


def dft(side, origin, picture_origin):
    frequencies = np.arange(side) - (side // 2 if origin == "centre" else 0)
    places = np.arange(side) - (side // 2 if picture_origin == "centre" else 0)
    return np.exp(-2j * np.pi * np.outer(frequencies, places) / side) / np.sqrt(side)


def matrix_of(operator):
    units = np.eye(operator.pixels).reshape(-1, *operator.picture_shape)
    return np.transpose([operator(unit) for unit in units])


@pytest.mark.parametrize("picture_origin", ["centre", "corner"])
@pytest.mark.parametrize("origin", ["centre", "corner"])
@pytest.mark.parametrize("shape", SHAPES)
def test_kspace_is_rows_of_the_dft(shape, origin, picture_origin, rng):
    measured = rng.random(shape) < 0.6
    dense = np.kron(*(dft(side, origin, picture_origin) for side in shape))[measured.ravel()]
    operator = Fourier(measured, origin, picture_origin)
    picture, readings = (rng.normal(size=(*s, 2)) @ [1, 1j] for s in (shape, [operator.count]))
    np.testing.assert_allclose(operator(picture), dense @ picture.ravel(), atol=1e-12)
    np.testing.assert_allclose(operator.rmatvec(readings), readings @ dense.conj(), atol=1e-12)
    there, back = np.vdot(operator(picture), readings), np.vdot(picture, operator.adjoint(readings))
    assert there == pytest.approx(back)


def test_the_origins_are_numpys_shifts(rng):
    picture = rng.random((5, 7))
    scanner = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(picture), norm="ortho"))
    ours = Fourier(np.ones((5, 7)), "centre", "centre")(picture)
    np.testing.assert_allclose(ours, scanner.ravel(), atol=1e-12)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_restated_kspace_gives_the_same_readings(shape, real, rng):
    operator = Fourier(rng.random(shape) < 0.7, "centre", "centre", real)
    restated = operator.restate(operator(rng.random(shape))[None] * (1 if real else 1j))
    unknowns = rng.standard_normal(restated.operator.picture_shape)
    expected = operator(restated.picture(unknowns))
    np.testing.assert_allclose(restated.operator(unknowns).view(complex), expected, atol=1e-6)


@pytest.mark.parametrize("steps", [3, 4])
@pytest.mark.parametrize("shape", SHAPES)
def test_fringes_are_shifted_cosines(shape, steps):
    frequencies, (row, column) = [(0, 0), (0, 1), (2, -1), (-1, 3), (3, 2)], np.indices(shape)
    dense = [
        0.6 + 0.3 * np.cos(2 * np.pi * (fy * row / shape[0] + fx * column / shape[1] + k / steps))
        for fy, fx in frequencies
        for k in range(steps)
    ]
    ours = matrix_of(Fringes(shape, frequencies, steps, 0.6, 0.3))
    np.testing.assert_allclose(ours, np.reshape(dense, ours.shape), atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_fourier_normal_equations_are_solved_exactly_whatever_is_missing(shape, rng):
    fringes = Fringes(shape, rng.integers(-4, 5, (12, 2)), 3)
    operator = fringes.restate(np.ones((1, 36))).operator.subset(rng.random(36) < 0.7)
    dense, residual = matrix_of(operator), rng.standard_normal(operator.count)
    expected = dense.T @ np.linalg.solve(dense @ dense.T + 0.3 * np.eye(len(dense)), residual)
    np.testing.assert_allclose(operator.normal_solver()(residual, 0.3).ravel(), expected, atol=1e-5)


@pytest.mark.parametrize("steps", [3, 4])
def test_the_steps_show_the_noise_despite_a_drifting_offset(steps, rng):
    fringes = Fringes((32, 32), [(y, x) for y in range(1, 15) for x in range(-15, 16)], steps)
    drift = np.linspace(40, 43, fringes.count)
    readings = fringes(rng.random((32, 32))) + drift + rng.normal(0, 0.2, fringes.count)
    restated = fringes.restate(readings[None])
    assert restated.operator.scatter(restated.readings[0]) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("taps", [(1, 1), (3, 3), (4, 5), (6, 2)])
def test_a_wrapped_blur_is_circular(taps, rng):
    psf, picture = rng.random(taps), rng.random((7, 6))
    expected = ndimage.convolve(picture, psf, mode="wrap")
    np.testing.assert_allclose(Blur(psf, (7, 6), "wrap")(picture), expected.ravel())


@pytest.mark.parametrize("taps", [(1, 1), (3, 3), (4, 5), (7, 6)])
def test_an_open_blur_is_cut_from_a_larger_scene(taps, rng):
    psf = 0.1 + rng.random(taps)
    restated = Blur(psf, (7, 6), "open").restate(np.ones((1, 42)))
    scene = rng.random((6 + taps[0], 5 + taps[1]))
    readings = restated.operator(scene)
    np.testing.assert_allclose(readings, signal.convolve2d(scene, psf, "valid").ravel())
    np.testing.assert_allclose(readings, restated.picture(ndimage.convolve(scene, psf)).ravel())


def test_the_empty_surround_of_a_bead_does_not_enlarge_the_canvas():
    bead = np.pad(np.ones((3, 5)), 20, constant_values=1e-9)
    canvas = Blur(bead, (40, 40), "open").restate(np.ones((1, 1600))).operator
    assert canvas.picture_shape == (42, 44)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Blur([[1]], (4, 4), "zero"), "open, mirror or wrap, not 'zero'"),
        (lambda: Fourier(np.zeros((4, 4))), "no frequency was measured"),
        (lambda: Fourier(np.ones((4, 4)), "middle"), "centre or corner"),
        (lambda: Fringes((4, 4), [[0, 0.5]]), "whole numbers"),
        (lambda: Fringes((4, 4), [1, 2, 3]), r"a row \(fy, fx\)"),
        (lambda: Fringes((4, 4), [[0, 1]], 2), "3 or 4, not 2"),
    ],
)
def test_what_cannot_be_an_operator_is_refused(make, message):
    with pytest.raises(ShmError, match=message):
        make()
