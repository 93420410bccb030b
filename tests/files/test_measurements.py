"""The file of `shm measure`."""

from pathlib import Path

import numpy as np
import pytest

from shm_cli.core.errors import InputError, UsageError
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.simulate import save_measurements, simulate

# Each file there holds noiseless readings of this picture. They must stay readable for ever.
VERSION_1 = Path(__file__).parent / "measurements_v1"
VERSION_2 = Path(__file__).parent / "measurements_v2"
RAMP = np.arange(30, dtype=np.uint8).reshape(5, 6)

SETUPS = {
    "gaussian": Setup(seed=2**70),
    "scrambled": Setup(operator="hadamard", seed=5),
    "hadamard": Setup(ordering="zigzag", order="F"),
    "dense": Setup(matrix="patterns.npy", pairs=True),
    "block": Setup(matrix="kernel.npy", block=2),
    "mask": Setup(mask="mask.npy"),
    "blur": Setup(psf="kernel.npy"),
}
NEW_IN_2 = {
    "open": Setup.of({"psf": "kernel.npy", "edges": "open"}),
    "wrap": Setup.of({"psf": "kernel.npy", "edges": "wrap"}),
    "kspace": Setup.of({"operator": "fourier", "origin": "centre", "picture_origin": "centre"}),
    "fringes": Setup.of({"frequencies": "frequencies.npy", "steps": "3"}),
}


@pytest.fixture(autouse=True)
def operator_files(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    np.save("patterns.npy", rng.integers(0, 2, (4, 5, 6)))
    np.save("kernel.npy", rng.random((3, 4)))
    np.save("mask.npy", RAMP % 4)
    np.save("frequencies.npy", [[0, 0], [1, -2]])


def load(path, **options):
    return Instrument(Setup(**options)).read(str(path))


def rewrite(**changes):
    with np.load(VERSION_1 / "gaussian.npz") as file:
        np.savez("changed.npz", **{**file, **changes})
    return "changed.npz"


@pytest.mark.parametrize("kind", SETUPS | NEW_IN_2)
@pytest.mark.parametrize(("layout", "rich"), [((5, 6), False), ((2, 5, 6, 3), True)])
def test_the_file_alone_gives_the_readings_and_their_operator(kind, layout, rich, rng):
    picture = rng.integers(0, 9, layout, dtype=np.uint16)
    saved = simulate(picture, Instrument((SETUPS | NEW_IN_2)[kind]), colour=rich, stack=rich)
    save_measurements("y.npz", saved)
    for path in Path().glob("*.npy"):
        path.unlink()
    loaded = load("y.npz")
    assert (loaded.name, loaded.dtype) == (saved.name, "uint16")
    assert loaded.colour == loaded.stack == rich
    np.testing.assert_array_equal(loaded.readings, saved.readings)
    np.testing.assert_array_equal(loaded.operator.forward(RAMP), saved.operator.forward(RAMP))


@pytest.mark.parametrize("kind", SETUPS)
def test_version_1_still_means_the_same(kind):
    loaded = load(VERSION_1 / f"{kind}.npz")
    np.testing.assert_allclose(loaded.operator.forward(RAMP), loaded.readings, atol=1e-4)


@pytest.mark.parametrize("kind", NEW_IN_2)
def test_version_2_still_means_the_same(kind):
    loaded = load(VERSION_2 / f"{kind}.npz")
    np.testing.assert_allclose(loaded.operator.forward(RAMP), loaded.readings, atol=1e-4)


@pytest.mark.parametrize(
    ("path", "edges"),
    [
        (VERSION_1 / "blur.npz", "mirror"),
        (VERSION_2 / "open.npz", "open"),
        (VERSION_2 / "wrap.npz", "wrap"),
    ],
)
def test_a_blur_keeps_the_edges_that_it_was_made_with(path, edges):
    assert load(path).operator.edges == edges
    despite = Instrument(Setup.of({"edges": "wrap"})).read(str(path))
    assert despite.operator.edges == edges
    assert "describes its own operator" in despite.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shm_measurements": 3}, "version 3, which needs a newer shm"),
        ({"readings": np.ones(11)}, "11 readings for 12 patterns"),
        ({"description": "{}"}, "damaged"),
        ({"readings": np.array([{}])}, "pickle"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(changes, message):
    with pytest.raises(InputError, match=f"^changed.npz: .*{message}"):
        load(rewrite(**changes))


def test_options_cannot_silently_contradict_the_file():
    with pytest.raises(InputError, match="5×6 picture, but --shape is 6×5"):
        load(rewrite(), shape=(6, 5))
    assert "describes its own operator" in load(rewrite(), ordering="zigzag").notes[0]


def test_plain_readings_need_an_operator():
    with pytest.raises(UsageError, match="give --matrix, --operator hadamard, --mask or --psf"):
        load("kernel.npy")


def test_only_npz_is_written():
    with pytest.raises(UsageError, match=r"y\.png: measurements are written as \.npz"):
        save_measurements("y.png", simulate(RAMP, Instrument(Setup())))
