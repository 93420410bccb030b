"""Denoisers: a noisy picture and its noise levels in, a posterior mean out.

Each prior of the default engine has a line in `core/catalogue.py`.
"""

from shm_cli.core.catalogue import DENOISERS, load
from shm_cli.denoisers.base import Prior


def make_prior(name: str, effort: str = "full") -> Prior:
    prior: Prior = load("denoisers", DENOISERS[name])()
    return prior.at(effort)
