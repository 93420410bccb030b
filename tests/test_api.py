from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from scipy.linalg import hadamard
from scipy.sparse.linalg import aslinearoperator

from shm_cli import Method, ShmError, denoise, read, recover
from shm_cli.operators import Blur, Fourier, Mask
from shm_cli.operators.gaussian import Gaussian

ENGINES = [Method(effort="fast"), Method("amp", "tree"), Method("avb", iterations=10)]


@pytest.fixture
def scene(portrait):
    return portrait[::2, ::2] / 255


@pytest.fixture
def signs(rng):
    return rng.choice([-1.0, 1.0], (500, 1024))


@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 3e-9), (1e200, 0), (7, -1e4)])
def test_gain_and_offset_change_nothing(method, gain, offset, scene, signs, rng):
    noisy = scene + rng.normal(0, 0.05, scene.shape)
    for run in (
        lambda picture: denoise(picture, method=method),
        lambda picture: recover(signs @ picture.ravel(), signs, method=method),
    ):
        plain, moved = run(noisy), run(gain * noisy + offset)
        np.testing.assert_allclose((moved.picture - offset) / gain, plain.picture, atol=2e-3)


@pytest.mark.parametrize("form", ["0/1", "dark", "small dark", "balanced", "sparse", "operator"])
def test_patterns_as_instruments_play_them(form, scene, signs, psnr, rng):
    reference = psnr(recover(signs @ scene.ravel(), signs).picture, scene)
    patterns = signs if "dark" in form else (signs + 1) / 2
    if form == "balanced":
        # The nearest to `signs` that light half of the pixels, so that the two share their luck.
        patterns = (signs + rng.random(signs.shape)).argsort().argsort() // 512
    readings = patterns @ scene.ravel() + {"dark": 300, "small dark": 1}.get(form, 0)
    wrap = {"sparse": scipy.sparse.csr_array, "operator": aslinearoperator}.get(form, np.asarray)
    assert psnr(recover(readings, wrap(patterns)).picture, scene) > reference - 0.8


@pytest.mark.parametrize("count", [1024, 1500])
def test_as_many_readings_as_pixels_and_more(count, scene, psnr, rng):
    patterns = hadamard(1024) if count == 1024 else rng.standard_normal((count, 1024))
    assert psnr(recover(patterns @ scene.ravel(), patterns).picture, scene) > 38


def test_an_unmeasured_mean_is_reported(scene, signs):
    patterns = signs - signs.mean(axis=1, keepdims=True)
    result = recover(patterns @ scene.ravel(), patterns)
    assert "mean" in result.warnings[0]
    assert np.std(result.picture - (scene - scene.mean())) < 0.06


@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (2, 2), (3, 5), (17, 9)])
def test_tiny_pictures(method, shape, rng):
    picture = rng.random(shape)
    patterns = rng.standard_normal((max(picture.size // 2, 1), *shape))
    readings = np.tensordot(patterns, picture)
    for result in (
        denoise(picture, method=method, std=True),
        recover(readings, patterns.reshape(len(patterns), -1), shape, method=method, std=True),
    ):
        assert result.picture.shape == result.std.shape == shape
        assert np.abs(result.picture - 0.5).max() < 3 and np.isfinite(result.std).all()


@pytest.mark.parametrize("value", [0.0, 0.3, 1e12])
def test_a_constant_picture_comes_back_constant(value, signs):
    picture = np.full((32, 32), value)
    np.testing.assert_allclose(denoise(picture).picture, value, rtol=1e-12)
    operator = Gaussian(picture.shape, 400)
    for result in (
        recover(signs @ picture.ravel(), signs),
        recover(operator.forward(picture), operator),
    ):
        np.testing.assert_allclose(result.picture, value, rtol=1e-5)
        assert np.ptp(result.picture) == 0 and not result.warnings


@pytest.mark.parametrize("method", ENGINES)
def test_missing_values_do_not_spread(method, scene, signs, psnr):
    holed, readings = scene.copy(), signs @ scene.ravel()
    whole = recover(readings, signs, method=method, spikes=True)
    holed[3, 4], holed[20, 7], readings[5] = np.nan, np.inf, np.nan
    assert np.abs(denoise(holed, method=method).picture - scene).max() < 0.5
    result = recover(readings, signs, method=method, spikes=True)
    assert psnr(result.picture, scene) > psnr(whole.picture, scene) - 0.7
    assert result.spikes.shape == (500,) and result.spikes[5] == 0


def test_a_masked_array_is_inpainted(scene):
    hidden = np.zeros(scene.shape, dtype=bool)
    hidden[10, 10:14] = True
    result = denoise(np.ma.array(scene + 9 * hidden, mask=hidden), spikes=False)
    assert np.abs(result.picture - scene)[hidden].max() < 0.4


def test_a_table_with_a_method_named_mask_is_no_masked_array(scene):
    class Table:  # As pandas' frames and series are.
        def __array__(self, dtype=None, copy=None):
            return scene

        def mask(self):
            pass

    np.testing.assert_array_equal(denoise(Table()).picture, denoise(scene).picture)


def test_colour_is_better_than_its_channels_apart(camera, psnr, rng):
    scene = camera[:64, 32:96, None] * [1.0, 0.8, 0.5]
    noisy = scene + rng.normal(0, 0.08, scene.shape)
    hit = rng.random(scene.shape) < 0.03
    noisy += hit * rng.uniform(0.5, 1, scene.shape)
    apart = np.dstack([denoise(noisy[..., channel]).picture for channel in range(3)])
    together = denoise(noisy, channel_axis=-1, std=True)
    assert psnr(together.picture, scene) > psnr(apart, scene) + 1
    assert together.std.shape == together.spikes.shape == scene.shape
    assert np.median(np.abs(together.spikes - (noisy - scene))[hit]) < 0.1
    first = denoise(np.moveaxis(noisy, -1, 0), channel_axis=0)
    np.testing.assert_allclose(np.moveaxis(first.picture, 0, -1), together.picture, atol=1e-4)


def test_the_seed_fixes_the_result(scene, signs):
    first, again, other = (recover(signs @ scene.ravel(), signs, seed=n).picture for n in (4, 4, 5))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: recover(np.ones(49), np.ones((50, 64))), "49.*50|50.*49"),
        (lambda: recover(np.ones(9), np.full((9, 64), np.nan)), "NaN"),
        (lambda: recover(np.ones(9), np.zeros((9, 64))), "zero everywhere"),
        (lambda: denoise(np.full((4, 4), np.nan)), "NaN"),
        (lambda: denoise(np.ones((4, 4, 3))), "channel_axis"),
        (lambda: denoise(np.ones((0, 4))), "no value"),
        (lambda: denoise(np.ones((4, 4), dtype=complex)), "complex"),
        (lambda: denoise(np.eye(4), noise_std=-1), "noise_std"),
        (lambda: denoise(np.eye(4), method="magic"), "magic"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ShmError, match=words):
        call()


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy", "a.csv", "a.fits", "a.mat", "a.h5"])
def test_read_gives_what_the_command_wrote(shm, name):
    np.save("flat.npy", np.full((5, 7), 9, np.uint8))
    assert shm("denoise", "flat.npy", "-o", name).status == 0
    array = read(Path(name))
    np.testing.assert_array_equal(array, np.full((5, 7), 9))
    assert array.flags.writeable


def test_read_picks_a_variable_by_name(tmp_path):
    np.savez(tmp_path / "two.npz", first=np.zeros(3), second=np.eye(2))
    assert read(f"{tmp_path}/two.npz:second").tolist() == [[1, 0], [0, 1]]
    with pytest.raises(ShmError, match=r"first.*second"):
        read(tmp_path / "two.npz")


def test_a_mask_takes_the_whole_picture_too(scene, rng):
    seen = rng.random(scene.shape) < 0.7
    whole, listed = (
        recover(each, Mask(seen), method=ENGINES[0]) for each in (scene * seen, scene[seen])
    )
    np.testing.assert_array_equal(whole.picture, listed.picture)


@pytest.mark.parametrize("operator", [Blur([[1, 1]], (6, 8)), Fourier(np.ones((6, 8)))])
def test_readings_of_the_transposed_shape_are_refused(operator):
    with pytest.raises(ShmError, match="is for 6×8, but the readings for 8×6"):
        recover(np.ones((8, 6)), operator)
