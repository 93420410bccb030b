import pytest

from shm_cli import Method, recover
from shm_cli.operators.block import Block
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.orderings import pattern_order

FAST = Method(effort="fast")


def verdict(readings, operator, shape=None, method=FAST, **options):
    result = recover(readings, operator, shape, method=method, **options)
    check = result.diagnostics["operator_check"]
    return check, " ".join(result.warnings)


@pytest.mark.parametrize("method", [FAST, Method("avb", iterations=3)])
def test_the_wrong_matrix_and_shuffled_readings_are_flagged(method, portrait, rng):
    right, wrong = (Gaussian(portrait.shape, 800, seed) for seed in (0, 1))
    readings = right.forward(portrait)
    assert verdict(readings, right, method=method)[0]["passed"]
    for case in ((readings, wrong), (rng.permutation(readings), right)):
        check, words = verdict(*case, method=method)
        assert not check["passed"] and check["held_out_error"] > 0.9
        assert "--matrix" in words


def test_the_transposed_shape_is_suggested(portrait):
    operator = Gaussian((32, 64), 700)
    readings = operator.forward(portrait[16:48])
    assert verdict(readings, operator)[0]["passed"]
    assert "--shape 32x64" in verdict(readings, operator.matrix, (64, 32))[1]
    column_major = operator.matrix.reshape(-1, 64, 32).mT
    assert "--order" in verdict(readings, column_major)[1]


def test_the_other_order_within_blocks_is_suggested(camera, rng):
    patterns = rng.standard_normal((64, 16, 16))
    right, wrong = (Block(each.reshape(64, -1), camera.shape) for each in (patterns, patterns.mT))
    readings = right.forward(camera)
    assert verdict(readings, right)[0]["passed"]
    assert "--order" in verdict(readings, wrong)[1]


@pytest.mark.parametrize("played", ["sequency", "cake-cutting", "zigzag"])
def test_the_played_ordering_is_named(played, portrait):
    right, wrong = (
        OrderedHadamard(portrait.shape, pattern_order(name, portrait.shape)[:1000])
        for name in (played, "natural")
    )
    readings = right.forward(portrait.astype(float))
    assert verdict(readings, right)[0]["passed"]
    assert verdict(readings, wrong)[0]["suggestion"] == f"--ordering {played}"


def test_far_more_noise_than_stated_is_flagged(portrait, rng):
    operator = Gaussian(portrait.shape, 1600)
    readings = operator.forward(portrait / 255) + rng.normal(0, 0.3, 1600)
    assert verdict(readings, operator, noise_std=0.3)[0]["passed"]
    assert "--noise-std" in verdict(readings, operator, noise_std=0.01)[1]
