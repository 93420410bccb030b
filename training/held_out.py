"""Write the photographs that training never sees: `python -m training.held_out FOLDER`."""

from pathlib import Path

import click
from PIL import Image, ImageOps

from training import photographs


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--part", type=click.Choice(list(photographs.HELD_OUT)), default="test")
@click.option("--side", default=128, show_default=True)
@click.option("--colour", is_flag=True, help="Keep the colours.")
def main(folder: Path, part: str, side: int, colour: bool) -> None:
    """Save each one's central square in FOLDER."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, photograph in enumerate(photographs.held_out(part)):
        picture = photograph if colour else photograph.convert("L")
        square = ImageOps.fit(picture, (side, side), Image.Resampling.BICUBIC)
        square.save(folder / f"{number:02}.png")


main()
