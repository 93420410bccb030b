import pytest

from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method


@pytest.mark.parametrize(
    ("text", "engine", "prior", "uses_tree"),
    [
        ("amp", "amp", "learned", True),
        ("avb", "avb", "tree", True),
        (" MCMC / Flat", "mcmc", "flat", False),
        ("avb/horseshoe", "avb", "horseshoe", True),
        ("avb/horseshoe/flat", "avb", "horseshoe", False),
    ],
)
def test_a_method_is_read_from_its_text(text, engine, prior, uses_tree):
    method = Method.parse(text)
    assert (method.engine, method.prior, method.uses_tree) == (engine, prior, uses_tree)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("em/horseshoe", "avb with tree, flat, spike-slab, two-state, horseshoe"),
        ("avb:20", "only vb"),
        ("vb:0", "draws must be at least 1"),
        ("avb/flat/horseshoe", "only /flat or /tree"),
        ("amp/learned/flat", "no prior without the tree"),
    ],
)
def test_a_method_that_does_not_exist_is_refused(text, message):
    with pytest.raises(UsageError, match=message):
        Method.parse(text)


@pytest.mark.parametrize(
    "settings",
    [
        {"window": "wide"},
        {"window": 0},
        {"horseshoe_a": float("nan")},
        {"chains": 0},
        {"iterations": 2.5},
        {"trace_coefficients": [-1]},
        {"burn_in": 100, "iterations": 100},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(UsageError, match=next(iter(settings))):
        Method("mcmc", **settings)


def test_the_window_may_be_text():
    assert Method("avb", window="0.5").window == 0.5
    assert Method("avb", window="Paper").window == "paper"


def test_a_fifth_of_the_sweeps_is_discarded():
    assert (Method("mcmc").sweeps, Method("mcmc").discarded_sweeps) == (5000, 1000)
    assert Method("mcmc", iterations=300).discarded_sweeps == 60
