import numpy as np
import pytest

from shm_cli.denoisers import learned
from shm_cli.denoisers import tiling as shrinker
from shm_cli.denoisers import tree as sliding_tree
from shm_cli.denoisers.tiling import VIEWS, Look, shrink

SHRINKERS = {
    "full": lambda: learned.load("full"),
    "quick": lambda: learned.load("quick"),
    "tree": lambda: sliding_tree.shrink_tile,
}


@pytest.fixture(params=SHRINKERS)
def any_shrinker(request):
    return SHRINKERS[request.param]()


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (37, 290), (600, 9)])
def test_every_view_and_tile_is_put_back_where_it_came_from(shape, rng):
    picture = rng.standard_normal(shape).astype(np.float32)
    looks = [Look(picture, view) for view in range(VIEWS)]
    for result in shrink(lambda tile, levels: tile, looks, 1.0):
        np.testing.assert_array_equal(result, picture)


def test_the_views_are_the_eight_symmetries_of_a_square():
    seen = set()

    def spy(tile, levels):
        seen.add(tile[2:4, 2:4].argsort(axis=None).tobytes())
        return tile

    ramp = np.add.outer(10.0 * np.arange(8), np.arange(8))
    shrink(spy, [Look(ramp, view) for view in range(VIEWS)], 1.0)
    assert len(seen) == 8


def test_gain_and_offset_change_nothing(any_shrinker, portrait, rng):
    noisy = portrait / 255 + rng.normal(0, 0.1, portrait.shape)
    (plain,) = shrink(any_shrinker, [Look(noisy)], 0.1)
    (moved,) = shrink(any_shrinker, [Look(30 * noisy - 70)], 3.0)
    np.testing.assert_allclose((moved + 70) / 30, plain, atol=2e-3)


@pytest.mark.parametrize(("name", "least_db"), [("full", 28.6), ("quick", 28.0), ("tree", 27.8)])
def test_quality_on_a_picture_that_was_not_trained_on(name, least_db, camera, psnr, rng):
    noisy = camera + rng.normal(0, 0.1, camera.shape)
    assert psnr(shrink(SHRINKERS[name](), [Look(noisy)], 0.1)[0], camera) > least_db


def test_each_part_is_shrunk_at_its_own_level(any_shrinker, rng):
    noise = rng.standard_normal((48, 96))
    levels = np.where(np.arange(96) < 48, 1.0, 0.01) * np.ones((48, 1))
    (result,) = shrink(any_shrinker, [Look(noise)], levels)
    assert result[:, :40].std() < 0.2
    np.testing.assert_allclose(result[:, 60:], noise[:, 60:], atol=0.05)


def test_tiles_leave_no_seam(camera, rng, monkeypatch):
    noisy = camera + rng.normal(0, 0.1, camera.shape)
    (whole,) = shrink(learned.load("full"), [Look(noisy)], 0.1)
    monkeypatch.setattr(shrinker, "TILE", 64)
    (tiled,) = shrink(learned.load("full"), [Look(noisy)], 0.1)
    assert 0 < np.abs(tiled - whole)[60:68].mean() < 0.002  # A fiftieth of the noise.


def test_the_number_of_threads_changes_no_bit(camera, monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(shrink(learned.load("quick"), [Look(camera), Look(camera, 1)], 0.1))
    np.testing.assert_array_equal(*results)
