"""Random clean crops from the training pictures."""

import numpy as np
from numpy.random import Generator
from PIL import Image

from shm_cli.numerics.arrays import Array
from training import photographs, synthetic

SHORT_SIDES = (112, 160, 224, 320, 480)
FILTERS = (Image.Resampling.BICUBIC, Image.Resampling.LANCZOS, Image.Resampling.BOX)


class Crops:
    """Crops are float32, with values about [0, 1]."""

    def __init__(self, rng: Generator) -> None:
        self.pictures = synthetic.pictures(rng)
        self.in_colour: list[Array] = []
        for number, photograph in enumerate(photographs.for_training()):
            # scikit-image's few hold the people and the real instruments, so they count thrice.
            repeats = 3 if number < len(photographs.SCIKIT_IMAGE) else 1
            for side in SHORT_SIDES * repeats:
                # Always shrink a little, which wipes out the traces of lossy compression.
                scale = side * rng.uniform(0.9, 1.1) / min(photograph.size)
                if scale < 0.85:
                    size = (round(photograph.width * scale), round(photograph.height * scale))
                    small = photograph.resize(size, FILTERS[rng.choice(3, p=(0.6, 0.25, 0.15))])
                    self.pictures.append(np.asarray(small.convert("L"), dtype=np.float32) / 255)
                    if np.ptp(np.asarray(small), axis=2).any():
                        self.in_colour.append(np.asarray(small))

    def batch(self, count: int, side: int, rng: Generator) -> Array:
        """Grey crops, of shape (count, 1, side, side)."""
        return np.stack([self.grey(side, rng) for _ in range(count)])[:, None]

    def grey(self, side: int, rng: Generator) -> Array:
        crop = _crop(self.pictures, side, 0.04, rng)
        return crop if rng.random() < 0.8 else 1 - crop

    def colour(self, side: int, rng: Generator) -> Array:
        """Of shape (3, side, side)."""
        return np.moveaxis(_crop(self.in_colour, side, 10, rng), 2, 0) / np.float32(255)

    def magnified(self, side: int, factor: float, rng: Generator) -> Array:
        """A grey crop as optics see it that are coarser than the pixels by `factor`."""
        small = np.ascontiguousarray(self.grey(max(round(side / factor), 4), rng))
        return np.asarray(Image.fromarray(small).resize((side, side), Image.Resampling.LANCZOS))


def _crop(pictures: list[Array], side: int, least_contrast: float, rng: Generator) -> Array:
    while True:
        picture = pictures[rng.integers(len(pictures))]
        if min(picture.shape[:2]) < side:
            continue
        top, left = (rng.integers(length - side + 1) for length in picture.shape[:2])
        crop = picture[top : top + side, left : left + side]
        # Empty sky teaches little, so most of it is passed over.
        if crop.std(axis=(0, 1)).max() > least_contrast or rng.random() < 0.3:
            return np.rot90(crop if rng.random() < 0.5 else crop.swapaxes(0, 1), rng.integers(4))
