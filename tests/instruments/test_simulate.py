import numpy as np
import pytest
from scipy import stats

from shm_cli.core.errors import InputError
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.simulate import corrupt, simulate


def measure(picture, colour=False, stack=False, frame=0, **options):
    return simulate(picture, Instrument(Setup(**options)), colour=colour, stack=stack, frame=frame)


def test_the_default_is_the_papers_matrix_at_ratio_four_tenths(portrait):
    picture = portrait[:20, :25]
    measurements = measure(picture)
    assert (measurements.name, measurements.notes, measurements.dtype) == ("gaussian", (), "uint8")
    assert measurements.operator.matrix.shape == (200, 500)
    expected = measurements.operator.matrix @ picture.ravel()
    np.testing.assert_allclose(measurements.readings, expected, atol=1e-3)


def test_a_large_picture_gets_hadamard_patterns_and_a_note():
    measurements = measure(np.ones((256, 256)))
    assert measurements.name == "hadamard"
    assert "6.9 GB, so the operator is hadamard" in measurements.notes[0]


def test_the_matrixs_size_is_known_without_building_it():
    sizes = [Instrument(Setup()).matrix_bytes(shape) for shape in ((128, 128), (256, 256), None)]
    assert sizes == [4 * 6554 * 16384, 0, 0]


@pytest.mark.parametrize("ordering", ["scrambled", "natural", "cake-cutting"])
def test_hadamard_columns_have_unit_norm_like_the_gaussian_matrixs(ordering):
    point = np.zeros((16, 16))
    point[3, 5] = 1
    measurements = measure(point, ordering=ordering, ratio=0.25)
    assert measurements.readings.shape == (64,)
    assert np.linalg.norm(measurements.readings) == pytest.approx(1)


def test_a_block_matrix_follows_the_set11_protocol(tmp_path, rng):
    matrix, picture = rng.standard_normal((3, 16)), rng.random((6, 4))
    np.save(tmp_path / "phi.npy", matrix)
    readings = measure(picture, matrix=str(tmp_path / "phi.npy"), block=4).readings
    blocks = np.vstack([picture, np.zeros((2, 4))]).reshape(2, 16)
    np.testing.assert_allclose(readings, (blocks @ matrix.T).ravel(), atol=1e-6)


def test_each_frame_and_channel_is_measured_with_the_same_operator(rng):
    pictures = rng.random((2, 4, 5, 3))
    measurements = measure(pictures, colour=True, stack=True)
    assert measurements.readings.shape == (2, 8, 3)
    np.testing.assert_array_equal(
        measurements.frames[1][:, 2], measure(pictures[1, ..., 2]).readings
    )


def test_pictures_of_one_shape_share_their_matrix(rng):
    instrument = Instrument(Setup())
    first, second = (simulate(rng.random((4, 5)), instrument) for _ in range(2))
    assert first.operator is second.operator


@pytest.mark.parametrize(("dtype", "span"), [(np.uint8, 255), (np.uint16, 65535), (float, 1)])
def test_noise_is_a_fraction_of_the_pictures_range(dtype, span):
    readings = measure(np.zeros((64, 64), dtype), operator="hadamard", add_noise=0.1).readings
    assert readings.std() == pytest.approx(0.1 * span, rel=0.05)


def test_spikes_raise_exactly_their_fraction_by_uniform_heights():
    spikes = corrupt(np.full((100, 100), 5, np.uint8).T, Setup(add_spikes=0.032), 255) - 5
    assert np.count_nonzero(spikes) == 320
    assert stats.kstest(spikes[spikes != 0] / 255, "uniform").pvalue > 0.01


def test_the_seed_and_the_frame_alone_decide_the_noise():
    def noise(**options):
        return measure(np.zeros((4, 5)), add_noise=1, **options).readings

    np.testing.assert_array_equal(noise(seed=3), noise(seed=3))
    assert not np.isin(noise(seed=3), [noise(seed=4), noise(seed=3, frame=1)]).any()


def test_a_picture_that_cannot_be_measured_is_refused():
    with pytest.raises(InputError, match="NaN or infinite"):
        measure(np.array([[1, np.nan]]))
    with pytest.raises(InputError, match="--shape is 2×1, but the picture is 1×2"):
        measure(np.ones((1, 2)), shape=(2, 1))
