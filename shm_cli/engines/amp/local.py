"""Readings that form a picture themselves: pixels, or a blur of them."""

import numpy as np

from shm_cli.engines.amp.prior import Prior, make_prior
from shm_cli.method import Method
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.derived import Subset
from shm_cli.priors.impulses import find_impulses
from shm_cli.priors.neighbours import guess


def lay_out(operator: Operator, readings: Array) -> tuple[Array, Array]:
    """The readings of a local operator as a float32 picture, and which of its pixels were seen."""
    seen = _seen(operator)
    picture = np.zeros(operator.shape, np.float32)
    picture[seen] = readings.clip(-1e7, 1e7)  # A spike's square must still fit a float32.
    return picture, seen


def spikes_in(operator: Operator, readings: Array, prior: Prior) -> Array:
    """By how much each reading that is a spike exceeds its forecast."""
    picture, seen = lay_out(operator, readings)
    trust = seen - find_impulses(picture, seen, prior.forecast)
    cleaned, _ = guess(prior.forecast, picture, trust)
    return np.where(trust[seen] < 0.999, readings - cleaned[seen], 0)


def spikes_of_channels(operator: Operator, channels: Array, method: Method) -> Array:
    """`spikes_in` for each row of `channels`, which are in any units."""
    low, middle, high = np.quantile(channels, [0.02, 0.5, 0.98])
    unit = high - low or np.ptp(channels) or 1.0
    prior = make_prior(method)
    return unit * np.array([spikes_in(operator, (row - middle) / unit, prior) for row in channels])


def _seen(operator: Operator) -> Array:
    if isinstance(operator, Subset):
        seen = _seen(operator.inner)
        seen[seen.copy()] = operator.kept
        return seen
    if operator.count == operator.pixels:
        return np.ones(operator.shape, dtype=bool)
    return operator.adjoint(np.ones(operator.count, np.float32)) > 0
