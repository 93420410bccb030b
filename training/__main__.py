"""The training command."""

from pathlib import Path

import click
import numpy as np
import torch

from training import train_neighbours, train_shrinker
from training.crops import Crops
from training.export import export

WEIGHTS = Path(__file__).parents[1] / "shm_cli" / "denoisers" / "weights"


@click.command()
@click.option("--only", type=click.Choice(["shrinker", "neighbours"]), help="Train one network.")
@click.option("--steps", type=click.IntRange(1), help="Train for this long, to try a change.")
@click.option("--seed", default=0, show_default=True)
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), default=WEIGHTS)
def main(only: str | None, steps: int | None, seed: int, output: Path) -> None:
    """Train the networks and replace the weights that ship with the package."""
    torch.set_num_threads(1)
    output.mkdir(parents=True, exist_ok=True)
    crops = Crops(np.random.default_rng(seed))
    if only != "neighbours":
        torch.manual_seed(seed)
        rng = np.random.default_rng([seed, 1])
        export(train_shrinker.train(crops, steps or train_shrinker.STEPS, rng), output)
    if only != "shrinker":
        torch.manual_seed(seed)
        rng = np.random.default_rng([seed, 2])
        network = train_neighbours.train(crops, steps or train_neighbours.STEPS, rng)
        train_neighbours.export(network, output / "neighbours.npz")


main()
