"""Random clean crops from the training pictures."""

import numpy as np
from numpy.random import Generator
from PIL import Image

from shm_cli.numerics.arrays import Array
from training import photographs, synthetic

SHORT_SIDES = (112, 160, 224, 320, 480)
FILTERS = (Image.Resampling.BICUBIC, Image.Resampling.LANCZOS, Image.Resampling.BOX)


class Crops:
    def __init__(self, rng: Generator) -> None:
        self.pictures = synthetic.pictures(rng)
        for number, photograph in enumerate(photographs.for_training()):
            # scikit-image's few hold the people and the real instruments, so they count thrice.
            repeats = 3 if number < len(photographs.SCIKIT_IMAGE) else 1
            for side in SHORT_SIDES * repeats:
                # Always shrink a little, which wipes out the traces of lossy compression.
                scale = side * rng.uniform(0.9, 1.1) / min(photograph.size)
                if scale < 0.85:
                    size = (round(photograph.width * scale), round(photograph.height * scale))
                    small = photograph.resize(size, FILTERS[rng.choice(3, p=(0.6, 0.25, 0.15))])
                    self.pictures.append(np.asarray(small, dtype=np.float32) / 255)

    def batch(self, count: int, side: int, rng: Generator) -> Array:
        """An array of shape (count, 1, side, side), with values about [0, 1]."""
        return np.stack([self._crop(side, rng) for _ in range(count)])[:, None]

    def _crop(self, side: int, rng: Generator) -> Array:
        while True:
            picture = self.pictures[rng.integers(len(self.pictures))]
            top, left = (rng.integers(length - side + 1) for length in picture.shape)
            crop = picture[top : top + side, left : left + side]
            # Empty sky teaches little, so most of it is passed over.
            if crop.std() > 0.04 or rng.random() < 0.3:
                break
        crop = np.rot90(crop if rng.random() < 0.5 else crop.T, rng.integers(4))
        return crop if rng.random() < 0.8 else 1 - crop
