import numpy as np
import pytest

from shm_cli.denoisers import tiling
from shm_cli.denoisers.base import Estimate, Levels
from shm_cli.denoisers.learned import make
from shm_cli.denoisers.tiling import VIEWS, Tiled


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (37, 290), (600, 9)])
def test_every_view_and_tile_is_put_back_where_it_came_from(shape, rng):
    picture = rng.standard_normal(shape).astype(np.float32)
    unchanged = Tiled(lambda tile, levels, guide: Estimate(tile))
    for view in range(VIEWS):
        result = unchanged(picture, Levels(1.0), range(view, view + 1))
        np.testing.assert_array_equal(result.mean, picture)


def test_the_views_are_the_eight_symmetries_of_a_square():
    seen = set()

    def spy(tile, levels, guide):
        seen.add(tile[2:4, 2:4].argsort(axis=None).tobytes())
        return Estimate(tile)

    Tiled(spy)(np.add.outer(10.0 * np.arange(8), np.arange(8)), Levels(1.0), range(8))
    assert len(seen) == 8


@pytest.mark.parametrize("shape", [(16, 16), (17, 16), (17, 19)])
def test_four_views_put_the_blocks_at_all_four_places(shape):
    def corners_of_cells(tile, levels, guide):
        rows, columns = np.indices(tile.shape) // 2
        return Estimate(tile, 1.0 * (rows + 100 * columns))

    places = set()
    for view in range(4):
        cells = Tiled(corners_of_cells)(np.zeros(shape), Levels(1.0), range(view, view + 1))[1]
        places.add((cells[4, 4] == cells[5, 4], cells[4, 4] == cells[4, 5]))
    assert len(places) == 4


def test_views_are_averaged_and_a_padded_one_counts_for_less_at_the_edge():
    def by_size(tile, levels, guide):
        return Estimate(tile + 1, np.full(tile.shape, 1.0 * (tile.shape != (16, 16))))

    mean, padded, _ = Tiled(by_size)(np.zeros((16, 16)), Levels(1.0), range(2))
    np.testing.assert_allclose(mean, 1, rtol=1e-6)
    assert padded[8, 8] == 0.5
    assert max(padded[0, 8], padded[-1, 8], padded[8, 0], padded[8, -1]) < 0.05


def test_refining_leaves_no_seam(camera, rng):
    noisy, denoiser = camera + rng.normal(0, 0.1, camera.shape), make().quick
    refined = Estimate(*np.zeros((3, *camera.shape), np.float32))
    denoiser.refine(refined, np.ones(camera.shape), noisy, Levels(0.01), None)
    whole = denoiser(noisy, Levels(0.01))
    assert np.abs(refined.mean - whole.mean)[:, 60:68].mean() < 0.002
    assert np.abs(np.sqrt(refined.variance / whole.variance) - 1)[:, 60:68].mean() < 0.05


@pytest.mark.parametrize("effort", ["fast", "full", "best"])
def test_tiles_leave_no_seam_in_the_picture_or_its_variance(effort, camera, rng, monkeypatch):
    noisy, denoiser = camera + rng.normal(0, 0.1, camera.shape), make().at(effort).full
    whole = denoiser(noisy, Levels(0.01))
    monkeypatch.setattr(tiling, "TILE", 64)
    tiled = denoiser(noisy, Levels(0.01))
    assert 0 < np.abs(tiled.mean - whole.mean)[60:68].mean() < 0.002  # A fiftieth of the noise.
    assert np.abs(np.sqrt(tiled.variance / whole.variance) - 1)[60:68].mean() < 0.05


def test_the_number_of_threads_changes_no_bit(camera, monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(make().quick(camera, Levels(0.01), range(2)))
    np.testing.assert_array_equal(*results)
