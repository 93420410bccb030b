import numpy as np
import pylops
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from shm_cli.core.errors import InputError
from shm_cli.operators.convert import as_operator
from shm_cli.operators.identity import Identity

MATRIX = np.random.default_rng(0).integers(0, 2, (7, 15)).astype(np.float32)
PICTURE = np.arange(15.0).reshape(3, 5)
FORMS = {
    "M×N": MATRIX,
    "M×N by columns": np.asfortranarray(MATRIX),
    "N×M": MATRIX.T.copy(),
    "M×H×W": MATRIX.reshape(7, 3, 5),
    "H×W×M": MATRIX.T.reshape(3, 5, 7).copy(),
    "H×W×M as MATLAB holds it": np.asfortranarray(MATRIX.T.reshape(3, 5, 7), dtype=float),
    "M×H×W as MATLAB holds it": np.asfortranarray(MATRIX.reshape(7, 3, 5)),
    "booleans": MATRIX > 0,
    "lists": MATRIX.tolist(),
    "numpy.matrix": sparse.csr_matrix(MATRIX).todense(),
    "sparse matrix": sparse.coo_matrix(MATRIX),
    "sparse booleans": sparse.csr_array(MATRIX > 0),
    "LinearOperator": aslinearoperator(MATRIX),
    "PyLops": pylops.MatrixMult(MATRIX),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_operator(form):
    operator = as_operator(FORMS[form], (3, 5))
    np.testing.assert_array_equal(operator.forward(PICTURE), MATRIX @ PICTURE.ravel())
    np.testing.assert_array_equal(operator.adjoint(np.ones(7)).ravel(), MATRIX.sum(axis=0))


@pytest.mark.parametrize("form", ["M×N", "M×N by columns", "N×M", "M×H×W", "H×W×M"])
def test_float32_patterns_are_not_copied(form):
    assert np.shares_memory(as_operator(FORMS[form], (3, 5)).matrix, FORMS[form])


@pytest.mark.parametrize(
    ("thing", "count", "shape"),
    [
        (np.ones((5, 16)), None, (4, 4)),
        (np.ones((16, 9)), 9, (4, 4)),
        (np.ones((2, 4, 4)), None, (4, 4)),
        (np.ones((4, 4, 2)), None, (4, 4)),
        (np.ones((3, 5, 7)), 3, (5, 7)),
        (np.ones((3, 5, 7)), 7, (3, 5)),
        (sparse.eye_array(9), None, (3, 3)),
        (pylops.FirstDerivative((3, 5)), None, (3, 5)),
        (Identity((3, 5)), None, (3, 5)),
    ],
)
def test_the_shape_is_inferred(thing, count, shape):
    assert as_operator(thing, count=count).picture_shape == shape


@pytest.mark.parametrize(
    ("thing", "shape", "message"),
    [
        (MATRIX, None, "15 pixels make no square"),
        (MATRIX, (4, 4), "15 pixels, but a 4×4 picture has 16"),
        (MATRIX, (3, 5, 1), "two positive integers"),
        (FORMS["M×H×W"], (5, 3), "7×3×5, but the picture is 5×3"),
        (FORMS["sparse matrix"], (4, 4), "15 pixels, but a 4×4 picture has 16"),
        (Identity((3, 5)), (5, 3), "3×5 picture, not 5×3"),
        (MATRIX * 1j, (3, 5), "real numbers"),
        (aslinearoperator(MATRIX * 1j), (3, 5), "real numbers"),
        (LinearOperator((7, 15), matvec=MATRIX.dot), (3, 5), "no adjoint"),
        ("patterns.npy", (3, 5), "real numbers"),
    ],
)
def test_what_does_not_fit_is_refused(thing, shape, message):
    with pytest.raises(InputError, match=message):
        as_operator(thing, shape)
