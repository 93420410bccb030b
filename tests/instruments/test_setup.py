import pytest

from shm_cli.core.errors import UsageError
from shm_cli.instruments.setup import Setup


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"ratio": 0.2}, None),
        ({"ordering": "zigzag"}, "hadamard"),
        ({"indices": "i.npy"}, "hadamard"),
        ({"matrix": "h.npy", "indices": "i.npy"}, "matrix"),
        ({"matrix": "h.npy", "block": 33}, "block"),
    ],
)
def test_options_imply_their_operator(options, kind):
    assert Setup(**options).kind == kind


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ratio": 40}, r"--ratio must lie in \(0, 1\], not 40"),
        ({"ratio": float("nan")}, "--ratio must lie"),
        ({"add_noise": -1}, "--add-noise must be at least 0"),
        ({"ordering": "walsh"}, "--ordering must be one of scrambled, natural"),
        ({"block": 33}, "--block needs --matrix"),
        ({"pairs": True}, "--pairs needs --matrix or --operator hadamard"),
        ({"matrix": "h.npy", "mask": "m.png"}, "--mask does not go with --matrix"),
        ({"matrix": "h.npy", "operator": "hadamard"}, "--operator does not go with --matrix"),
        ({"operator": "gaussian", "ordering": "zigzag"}, "--ordering does not go with --operator"),
        ({"psf": "k.npy", "ratio": 0.5}, "--ratio does not go with --psf"),
        ({"coarsest": 9, "ratio": 0.5}, "--coarsest and --ratio"),
        ({"coarsest": 9, "ordering": "scrambled"}, "--coarsest needs another --ordering"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(UsageError, match=message):
        Setup(**options)
