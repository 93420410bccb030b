import numpy as np
import pytest
import pywt
from scipy.fft import dctn
from scipy.ndimage import center_of_mass

from shm_cli.bases import make_basis
from shm_cli.bases.base import spread_shifts
from shm_cli.bases.dct import BlockDct
from shm_cli.bases.learned import Learned
from shm_cli.bases.wavelet import Wavelet
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method

METHODS = [
    Method(),
    Method(wavelet="haar"),
    Method(wavelet="SYM8"),
    Method(basis="dct"),
    Method(basis="learned"),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (1, 40), (33, 70), (64, 32)])
def test_synthesis_is_the_adjoint_of_analysis_and_undoes_it(method, shape):
    rng = np.random.default_rng(0)
    basis = make_basis(shape, method)
    picture, coefficients = rng.normal(size=shape), rng.normal(size=basis.size)
    assert basis.analyse(picture) @ coefficients == pytest.approx(
        np.vdot(picture, basis.synthesise(coefficients))
    )
    np.testing.assert_allclose(basis.synthesise(basis.analyse(picture)), picture, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_stack_is_transformed_picture_by_picture_in_its_own_precision(method):
    stack = np.random.default_rng(0).normal(size=(3, 20, 17)).astype(np.float32)
    basis = make_basis((20, 17), method)
    coefficients = basis.analyse(stack)
    assert coefficients.dtype == np.float32
    np.testing.assert_allclose(coefficients[1], basis.analyse(stack[1]), atol=1e-5)
    np.testing.assert_allclose(basis.synthesise(coefficients), stack, atol=1e-5)


def test_the_papers_picture_gets_four_levels_of_db4():
    picture = np.random.default_rng(0).normal(size=(128, 128))
    basis = Wavelet(picture.shape)
    scaling, *levels = pywt.wavedec2(picture, "db4", "periodization", level=4)
    expected = [scaling, *(level[index] for level in levels for index in (1, 0, 2))]
    coefficients = basis.analyse(picture)
    assert scaling.shape == (8, 8)
    for band, values in enumerate(expected):
        np.testing.assert_allclose(
            np.sort(coefficients[basis.band == band]), np.sort(values, axis=None), atol=1e-12
        )


def test_a_haar_child_lies_within_its_parent_and_shares_its_orientation():
    basis = Wavelet((16, 24), "haar", levels=3)
    support = basis.synthesise(np.eye(basis.size)) != 0
    children = np.flatnonzero(basis.parent >= 0)
    parents = basis.parent[children]
    assert np.array_equal(children, np.flatnonzero(basis.level > 1))
    assert not (support[children] & ~support[parents]).any()
    assert np.array_equal(basis.band[children], basis.band[parents] + 3)


def test_a_dct_parent_has_half_the_frequency_in_the_same_block():
    basis = BlockDct((16, 24))
    atoms = basis.synthesise(np.eye(basis.size)).reshape(-1, 2, 8, 3, 8)
    spectra = dctn(atoms, axes=(2, 4), norm="ortho").reshape(basis.size, -1)
    np.testing.assert_allclose(spectra.max(axis=1), 1)
    place = np.transpose(np.unravel_index(spectra.argmax(axis=1), atoms.shape[1:]))
    children = basis.parent >= 0
    assert np.array_equal(place[children] // [1, 2, 1, 2], place[basis.parent[children]])
    assert not place[: basis.scaling, [1, 3]].any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "bior2.2"}, "not orthonormal"),
        ({"name": "dmey"}, "not orthonormal"),
        ({"name": "morl"}, "unknown wavelet"),
        ({"levels": 6}, "at most 5"),
    ],
)
def test_unusable_wavelets_are_refused(settings, message):
    with pytest.raises(UsageError, match=message):
        Wavelet((32, 32), **settings)


@pytest.mark.parametrize("name", ["db2", "db4", "db8", "sym4", "coif2"])
def test_children_lie_under_their_parent(name):
    basis = Wavelet((128, 128), name, levels=3)

    def centre(indices):
        atoms = basis.synthesise(np.equal.outer(indices, np.arange(basis.size)) * 1.0)
        return np.array(center_of_mass(np.sum(atoms**2, axis=0)))

    for band in (4, 5, 6):
        parents = np.flatnonzero(basis.band == band)
        parent = parents[4 * (8 * 16 + 8)]
        children = np.flatnonzero(basis.parent == parent)
        assert np.abs(centre([parent]) - centre(children)).max() < 1.3  # A child spans 2 pixels.


def test_shifts_make_a_tight_frame_with_a_tree_for_each(rng):
    single, picture = Wavelet((16, 24), "haar", levels=3), rng.normal(size=(16, 24))
    frame = single.shifted(spread_shifts(3))
    np.testing.assert_allclose(frame.synthesise(frame.analyse(picture)), picture, atol=1e-12)
    atoms = frame.synthesise_each(np.eye(frame.size)) != 0
    children = np.flatnonzero(frame.parent >= 0)
    assert not (atoms[children] & ~atoms[frame.parent[children]]).any()


@pytest.mark.parametrize("side", [2, 4, 8])
def test_the_first_shifts_cover_every_phase(side):
    assert len({(y % side, x % side) for y, x in spread_shifts(side**2)}) == side**2


def test_a_learned_basis_starts_as_the_dct_and_stays_orthonormal(camera, rng):
    picture, start = camera[:48, 30:70], Learned((48, 40))
    cosines = BlockDct(picture.shape).analyse(picture)
    np.testing.assert_allclose(start.analyse(picture), cosines, atol=1e-12)
    learned = start.adapted(rng.normal(picture, 0.02), 0.02)
    coefficients = learned.analyse(picture)
    assert np.sum(coefficients**2) == pytest.approx(np.sum(picture**2))
    np.testing.assert_allclose(learned.synthesise(coefficients), picture, atol=1e-12)
    assert np.abs(coefficients).sum() < np.abs(cosines).sum()
    atoms = learned.atoms().reshape(64, -1)
    np.testing.assert_allclose(atoms @ atoms.T, np.eye(64), atol=1e-12)
