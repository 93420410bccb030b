"""The noise network: from a set of patches to the noise's level in each, and its spectrum.

It is iteratively reweighted least squares on log energies, with learned weights. Each round
whitens the patches by the estimate so far, weighs each band of each patch by how much it looks like
noise alone, and moves the estimate by the weighted means. Patches of like brightness are pooled, so
the level is a function of brightness.
"""

import torch
from torch import Tensor, nn

BANDS, TRAITS, KNOTS = 64, 18, 10
WIDTH, POOLED, ROUNDS = 96, 24, 3


def _perceptron(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    layers = nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))
    layers[-1].weight.data *= 0.1
    return layers


class Round(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.enter = nn.Linear(BANDS + TRAITS + 1, WIDTH)
        self.judge = _perceptron(WIDTH, WIDTH, BANDS + POOLED + 1)
        self.overall = _perceptron(3 * BANDS + POOLED + 3 * KNOTS + 128, 192, 2 * BANDS + 128)
        self.to_knots = nn.Linear(128, 48)
        self.along_knots = nn.Conv1d(POOLED + 3, 48, 5, padding=2)
        self.from_knots = _perceptron(48, 64, WIDTH + 2)

    def forward(
        self, excess: Tensor, traits: Tensor, hats: Tensor, state: tuple[Tensor, ...]
    ) -> tuple[Tensor, ...]:
        """`state` holds the log level at the knots, the log spectrum, and what is remembered."""
        level, spectrum, at_knots, summary = state
        mean = excess.mean(2, keepdim=True)
        hidden = self.enter(torch.cat([excess - mean, mean, traits], 2)) + hats @ at_knots
        of_bands, notes, of_patch = self.judge(hidden.relu()).split([BANDS, POOLED, 1], dim=2)
        of_patch = torch.sigmoid(3 * of_patch - mean) + 1e-4
        weight = of_patch * torch.sigmoid(2 * of_bands)

        # The weighted mean excess in each band, and at each knot of brightness.
        evidence = weight.mean(1) + 1e-4
        in_bands = (weight * excess).mean(1) / evidence
        patch_weight, patch_excess = weight.mean(2, True), (weight * excess).mean(2, True)
        pooled = hats.transpose(1, 2) @ torch.cat(
            [patch_weight, patch_excess, of_patch, of_patch * notes], 2
        )
        pooled = pooled / excess.shape[1]
        support = pooled[..., :1] + 1e-4
        in_knots = pooled[..., 1:2] / support
        knots = torch.cat([in_knots, 0.3 * support.log() + 1.5, level - level.mean(1, True)], 2)

        overall_notes = pooled[..., 3:].sum(1) / pooled[..., 2:3].sum(1)
        whole = [in_bands, 0.3 * evidence.log(), 0.5 * (spectrum + level.mean(1)), overall_notes]
        change = self.overall(torch.cat([*whole, knots.flatten(1), summary], 1))
        step, shift, news = change.split([BANDS, BANDS, 128], dim=1)
        summary = summary + news
        knots = torch.cat([knots, pooled[..., 3:] / (pooled[..., 2:3] + 1e-4)], 2)
        knots = (
            self.along_knots(knots.transpose(1, 2)).transpose(1, 2)
            + self.to_knots(summary)[:, None]
        )
        knot_step, knot_shift, news = self.from_knots(knots.relu()).split([1, 1, WIDTH], dim=2)

        common = (patch_excess.sum(1) / (patch_weight.sum(1) + 1e-4))[:, None]
        level = level + common + (0.7 + knot_step) * (in_knots - common) + knot_shift
        spectrum = spectrum + (0.5 + step) * (in_bands - common[:, 0]) + shift
        total = spectrum.exp().mean(1, keepdim=True).log()
        return level + total[:, None], spectrum - total, at_knots + news, summary


class NoiseNetwork(nn.Module):
    """Gives each patch's log variance, the log spectrum, and a verdict.

    The verdict holds the logits that the noise is white, that its level is constant and that its
    variance is linear in brightness, and the log of the expected error of a log variance.
    """

    def __init__(self) -> None:
        super().__init__()
        self.rounds = nn.ModuleList(Round() for _ in range(ROUNDS))
        self.verdict = _perceptron(128 + BANDS + KNOTS, 96, 4)

    def forward(self, energy: Tensor, traits: Tensor, place: Tensor) -> tuple[Tensor, ...]:
        hats = (1 - (place[..., None] * (KNOTS - 1) - torch.arange(KNOTS)).abs()).relu()
        sizes = (KNOTS, 1), (BANDS,), (KNOTS, WIDTH), (128,)
        state = tuple(energy.new_zeros(len(energy), *size) for size in sizes)
        for each in self.rounds:
            state = each(energy - hats @ state[0] - state[1][:, None], traits, hats, state)
        level, spectrum, _, summary = state
        shapes = torch.cat([summary, spectrum, (level - level.mean(1, True))[..., 0]], 1)
        return (hats @ level)[..., 0], spectrum, self.verdict(shapes)
