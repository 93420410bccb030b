"""Geweke's test: updates that alternate with fresh data must leave the prior unchanged.

Many short runs start from exact draws of the prior, so their averages are independent and need no
estimate of autocorrelation. Each file also lists small mistakes, which the test must catch when
they are planted in the sampler's source. Every fourth is tried, or with GEWEKE=all every one.
"""

import inspect
import os
import textwrap

import numpy as np
import pytest

THRESHOLD = 4.0


def pytest_generate_tests(metafunc):
    if "mistake" in metafunc.fixturenames:
        listed = metafunc.module.MISTAKES[:: 1 if os.environ.get("GEWEKE") == "all" else 4]
        names = [f"{function}: {wrong}" for _, _, function, _, wrong in listed]
        metafunc.parametrize("mistake", listed, ids=names, indirect=True)


@pytest.fixture
def mistake(request, monkeypatch):
    """Plants the mistake, and gives the name of the model to try it on."""
    model, owner, name, right, wrong = request.param
    function = getattr(owner, name)
    function = getattr(function, "py_func", function)
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(right) == 1, "the list of mistakes is out of date"
    defined = {}
    exec(source[source.index("def ") :].replace(right, wrong), function.__globals__, defined)
    monkeypatch.setattr(owner, name, defined[name])
    return model


@pytest.fixture
def agree():
    """Whether the runs' statistics, a row each, have the means of the prior's."""

    def judge(runs, prior):
        runs, prior = np.array(runs, float), np.array(prior, float)
        assert np.isfinite(runs).all(), "a mistake must be caught by its bias, and not by a crash"
        error = np.sqrt(runs.var(axis=0) / len(runs) + prior.var(axis=0) / len(prior))
        z_scores = np.abs(runs.mean(axis=0) - prior.mean(axis=0)) / (error + 1e-9)
        print(f"largest z-score {z_scores.max():.1f}, of statistic {z_scores.argmax()}")
        return z_scores.max() < THRESHOLD

    return judge
