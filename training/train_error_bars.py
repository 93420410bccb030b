"""Fit the regression that gives ADMM's error bars, on recoveries through simulated instruments."""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from tqdm import trange

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers import make_prior
from shm_cli.denoisers.bounded import within
from shm_cli.engines.admm.data_step import make_data_step
from shm_cli.engines.admm.iteration import PlugAndPlayAdmm, State
from shm_cli.engines.admm.noise_estimation import with_noise_level
from shm_cli.engines.admm.variance import features
from shm_cli.engines.loop import drive
from shm_cli.numerics.arrays import Array
from shm_cli.operators.survey import survey
from shm_cli.solver.pipeline import solve_readings
from training.crops import Crops
from training.instruments import Experiment, Scenes, experiment

STEPS = 1000  # Recoveries.
PIXELS, HIDDEN = 1500, 12
FITS = 4  # Their mean depends far less on chance than any one.


class Regression(nn.Module):
    """From standardised features to the logarithm of the variance, over that of the level."""

    def __init__(self, examples: Tensor) -> None:
        super().__init__()
        self.centre, self.scale = examples.mean(0), examples.std(0)
        self.hidden = nn.Linear(len(self.centre), HIDDEN)
        self.output = nn.Linear(HIDDEN, 1, bias=False)
        self.direct = nn.Linear(len(self.centre), 1)

    def forward(self, described: Tensor) -> Tensor:
        described = (described - self.centre) / self.scale
        return (self.output(self.hidden(described).tanh()) + self.direct(described))[..., 0]


class Describing(PlugAndPlayAdmm):
    """Keeps the features. Its bars are the level, which so comes back in the data's units."""

    def finish(self, state: State, rng: Generator) -> Result:
        self.described = features(self.clues(state, rng), self.shown, self.settings(state))
        picture = self.picture(state)
        return Result(picture, 0.0, std=np.full(picture.shape, state.level))


def train(crops: Crops, steps: int, rng: Generator) -> list[Regression]:
    """On photographs alone: among `crops`, the synthetic ones hide no detail."""
    scenes = Scenes(rng)
    examples = [example(experiment(scenes, rng), rng) for _ in trange(steps, mininterval=20)]
    described, squares = (torch.tensor(np.array(each)) for each in zip(*examples, strict=True))
    return [fit(described, squares) for _ in range(FITS)]


def example(played: Experiment, rng: Generator) -> tuple[Array, Array]:
    """Some pixels' features and squared errors, after a recovery that is blind to the noise."""
    engines = []

    def recover(problem: Problem, rng: Generator) -> Result:
        prior, surveyed = (
            within(make_prior("learned"), problem.bounds),
            survey(problem.operator, rng),
        )
        problem = with_noise_level(problem, surveyed, prior, rng)
        engines.append(Describing(problem, make_data_step(problem, surveyed), prior, 100))
        return drive(engines[0], rng)

    options = {"noise_std": None, "spikes": False, "seed": 0, "nonnegative": played.nonnegative}
    result = solve_readings(recover, played.operator, played.readings, std=True, **options)
    picture = result.picture.clip(0) if played.nonnegative else result.picture
    errors = (picture - played.truth) / result.std
    if np.iscomplexobj(errors):  # Into the engine's two planes, whose levels added up.
        errors *= np.sqrt(2) * engines[0].problem.operator.phase.conj()
        errors = np.vstack([errors.real, errors.imag])
    squares = errors.ravel() ** 2
    chosen = rng.choice(len(squares), PIXELS, replace=False)
    local, overall = engines[0].described
    described = np.hstack([local[:, engines[0].shown].T[chosen], np.tile(overall, (PIXELS, 1))])
    return described, squares[chosen].astype(np.float32)


def fit(described: Tensor, squares: Tensor, steps: int = 800) -> Regression:
    """By the likelihood of Gaussian errors, and by the PSNR of each picture, which is a row."""
    network = Regression(described.flatten(0, 1))
    optimiser = torch.optim.AdamW(network.parameters(), 0.02, weight_decay=0.15)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, steps)
    for _ in range(steps):
        pixels = torch.randint(PIXELS, (96,))
        log_variance, errors = network(described[:, pixels]), squares[:, pixels]
        misfit = (errors + 1e-3) * torch.exp(-log_variance)
        # A few errors are so large that they would widen every bar.
        misfit = misfit.clamp(max=15) + 15 * torch.log(misfit.clamp(min=15) / 15)
        miss = torch.log(log_variance.exp().mean(1) / errors.mean(1))
        optimiser.zero_grad()
        ((log_variance + misfit).mean() + 0.3 * miss.square().mean()).backward()
        optimiser.step()
        schedule.step()
    return network


@torch.no_grad()
def export(networks: list[Regression], folder: Path) -> None:
    """As one wider network, with the standardising folded into its weights."""
    centre, scale = networks[0].centre, networks[0].scale
    hidden = torch.cat([each.hidden.weight for each in networks]) / scale
    direct = torch.cat([each.direct.weight for each in networks]).mean(0) / scale
    weights = {
        "hidden": hidden,
        "bias": torch.cat([each.hidden.bias for each in networks]) - hidden @ centre,
        "output": torch.cat([each.output.weight[0] for each in networks]) / len(networks),
        "direct": direct,
        "constant": torch.cat([each.direct.bias for each in networks]).mean() - direct @ centre,
    }
    path = folder / "engines" / "admm" / "error_bars.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **{name: values.detach().numpy() for name, values in weights.items()})
