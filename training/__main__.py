"""The training command."""

from importlib import import_module
from pathlib import Path

import click
import numpy as np
import torch

from training.crops import Crops

PACKAGE = Path(__file__).parents[1] / "shm_cli"
# Each has a module `train_NAME` with `STEPS`, `train` and `export`, and a random stream of its own.
NETWORKS = {
    "spikes": 3,
    "denoiser": 1,
    "deep_denoiser": 9,  # After the denoiser, which it starts from.
    "neighbours": 2,
    "noise": 7,
    "error_bars": 8,  # After the denoiser, whose weights it runs.
}


@click.command()
@click.option("--only", type=click.Choice(list(NETWORKS)), multiple=True, help="Train just this.")
@click.option("--steps", type=click.IntRange(1), help="Train for this long, to try a change.")
@click.option("--seed", default=0, show_default=True)
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), default=PACKAGE)
def main(only: tuple[str, ...], steps: int | None, seed: int, output: Path) -> None:
    """Train the networks and replace the weights that ship with the package."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    crops = Crops(np.random.default_rng(seed))
    for name in only or NETWORKS:
        recipe = import_module(f"training.train_{name}")
        torch.manual_seed(seed)
        rng = np.random.default_rng([seed, NETWORKS[name]])
        recipe.export(recipe.train(crops, steps or recipe.STEPS, rng), output)


main()
