"""An iteration of the paper's engines against one float32 matrix-vector product, and peak memory.

python benchmarks/paper_engines_speed.py DATA

The picture is 128×128 and the ratio 0.4. The peak is the whole process's, with the matrix in it.
"""

import argparse
import resource
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image

from shm_cli import Method, recover
from shm_cli.operators.gaussian import Gaussian

ITERATIONS = 60


def product_seconds(operator, picture):
    vector, moments = picture.astype(np.float32).ravel(), [time.perf_counter()]
    for _ in range(30):
        operator.matrix @ vector
        moments.append(time.perf_counter())
    return np.median(np.diff(moments))


def iteration_seconds(operator, picture, method):
    moments = []
    readings = operator.forward(picture)
    recover(
        readings, operator, method=method, progress=lambda *_: moments.append(time.perf_counter())
    )
    return np.median(np.diff(moments))


def main(data):
    picture = np.asarray(Image.open(data / "paper" / "barbara128.png")) / 255
    operator = Gaussian(picture.shape, round(0.4 * picture.size))
    for engine in ("avb", "em", "mcmc"):
        product = product_seconds(operator, picture)
        method = Method(engine, iterations=ITERATIONS, burn_in=0)
        iteration = iteration_seconds(operator, picture, method)
        print(f"{engine:5}{iteration / product:.2f} products of {1000 * product:.1f} ms")
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"peak memory {peak / operator.matrix.nbytes:.2f} matrices")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds paper/")
    main(parser.parse_args().data)
