"""How well four chains of the default length mix, at ratio 0.4 and noise 0.03.

python benchmarks/mixing.py SIDE PHOTOGRAPH...
"""

import argparse
import time
from pathlib import Path

import numpy as np
from PIL import Image

from shm_cli import Method, operators, recover


def main(side, paths):
    operator = operators.Gaussian((side, side), round(0.4 * side**2))
    for path in paths:
        truth = np.asarray(Image.open(path).convert("L").resize((side, side), Image.BICUBIC)) / 255
        readings = np.random.default_rng(0).normal(operator(truth), 0.03)
        start = time.process_time()
        result = recover(readings, operator, method=Method("mcmc", chains=4))
        figures = result.diagnostics
        each = [
            f"{name} {figures['r_hat_of'][name]:.3f} / {size:.0f}"
            for name, size in figures["effective_sample_size_of"].items()
        ]
        print(
            f"{path.name}: R-hat / effective size: {', '.join(each)};",
            f"acceptance {figures['acceptance_rate']:.0%}, noise {result.noise_std:.4f},",
            f"{time.process_time() - start:.0f} s of processor time",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", type=int)
    parser.add_argument("paths", type=Path, nargs="+")
    main(**vars(parser.parse_args()))
