"""The block, mask and blur operators against their definitions."""

import numpy as np
import pytest
from scipy import ndimage

from shm_cli.core.errors import InputError
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.mask import Mask


def test_blocks_are_read_row_by_row_from_the_zero_padded_picture(rng):
    matrix, picture = rng.standard_normal((4, 9)), rng.random((5, 7))
    padded = np.pad(picture, ((0, 1), (0, 2)))
    expected = [matrix @ padded[r : r + 3, c : c + 3].ravel() for r in (0, 3) for c in (0, 3, 6)]
    operator = Block(matrix, (5, 7))
    assert (operator.side, operator.grid) == (3, (2, 3))
    np.testing.assert_allclose(operator.forward(picture), np.ravel(expected), atol=1e-6)


def test_a_mask_reads_its_nonzero_pixels_and_never_the_others():
    picture = np.array([[1, np.nan, 3], [np.inf, 5, 6]])
    assert Mask(np.array([[255, 0, 1], [0, 2, 0]])).forward(picture).tolist() == [1, 3, 5]


@pytest.mark.parametrize("taps", [(1, 1), (3, 3), (4, 6), (1, 8), (9, 2), (15, 21)])
def test_a_blur_is_ndimages_convolution(taps, rng):
    psf, picture = rng.random(taps), rng.random((11, 14))
    expected = ndimage.convolve(picture, psf, mode="reflect")
    np.testing.assert_allclose(Blur(psf, (11, 14)).forward(picture), expected.ravel())


def test_a_psf_larger_than_the_picture_sees_it_mirrored_again_and_again(rng):
    psf, picture = rng.random((9, 13)), rng.random((2, 3))
    expected = ndimage.convolve(np.pad(picture, 6, mode="symmetric"), psf)[6:-6, 6:-6]
    np.testing.assert_allclose(Blur(psf, (2, 3)).forward(picture), expected.ravel())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Block(np.ones((4, 10)), (8, 8)), "M×side², not 4×10"),
        (lambda: Mask(np.zeros((2, 2))), "no pixel was seen"),
        (lambda: Mask(np.ones(4)), "two axes"),
        (lambda: Blur(np.zeros((3, 3)), (8, 8)), "not zero everywhere"),
        (lambda: Blur(np.full((3, 3), np.nan), (8, 8)), "finite"),
        (lambda: Blur(np.ones((3, 3), complex), (8, 8)), "real numbers"),
    ],
)
def test_what_cannot_be_an_operator_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
