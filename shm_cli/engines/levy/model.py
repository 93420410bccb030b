"""y = Ψ x + w + n, with a prior for each term."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import Basis
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.engines.levy.columns import Columns, describe_columns
from shm_cli.engines.levy.design import Design
from shm_cli.numerics.arrays import Array
from shm_cli.priors import coefficient_prior, spike_prior
from shm_cli.priors.family import Family, Limits, Scales


@dataclass(frozen=True)
class Model:
    """A problem in the units of its design, whose norm is 1.

    Attributes:
        details: The prior of the detail coefficients.
        scaling: The prior of the variance of the scaling coefficients, which are normal.
        spikes: The prior of w, if it is modelled.
        noise: The variance of n, if the user gave it.
        power: The mean square that a reading is expected to have.
    """

    design: Design
    readings: Array
    columns: Columns
    details: Family
    scaling: Limits
    spikes: Family | None
    noise: float | None
    power: float

    @classmethod
    def of(cls, problem: Problem, basis: Basis, method: Method, rng: Generator) -> "Model":
        design = Design(problem.operator, basis, rng)
        readings = problem.readings / design.gain
        power = max(float(np.mean(readings**2)), 1e-12)
        block = basis.size / basis.scaling
        return cls(
            design,
            readings,
            describe_columns(design, rng),
            details=coefficient_prior(basis, method),
            scaling=Limits(1e-6 * block, 1e2 * block),
            spikes=spike_prior(design.count, power) if problem.spikes else None,
            noise=None if problem.noise_std is None else (problem.noise_std / design.gain) ** 2,
            power=power,
        )

    def variances(self, scaling_variance: float, details: Scales) -> Array:
        """The prior variance of every coefficient."""
        scaling = np.full(self.design.basis.scaling, scaling_variance)
        return np.concatenate([scaling, details.variance])

    def least_noise(self, leak: float) -> float:
        """A floor under σ²: the part of `leak` that reaches other coefficients, or rounding."""
        return max(self.columns.crosstalk * leak, 1e-10 * self.power)

    def noise_verdict(self, used: float) -> dict[str, bool]:
        """For the diagnostics: whether a level that the user gave was raised beyond rounding."""
        if self.noise is None:
            return {}
        return {"noise_std_raised": bool(used > 1.001 * max(self.noise, self.least_noise(0)))}
