"""The cost of the built-in operators, each as a ratio to a peer in the same run.

python benchmarks/operators.py
"""

import timeit
import tracemalloc

import numpy as np
from scipy import fft, ndimage

from shm_cli.operators.blur import Blur
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.scrambled import ScrambledHadamard


def compare(name, ours, peer_name, peer):
    mine, theirs = (min(timeit.repeat(run, number=1, repeat=3)) for run in (ours, peer))
    print(f"{name}: {1000 * mine:.0f} ms, {mine / theirs:.2f} times {peer_name}")


def main():
    rng = np.random.default_rng(0)
    compare(
        "Gaussian matrix, 6554×16384",
        lambda: Gaussian((128, 128), 6554),
        "NumPy's float32 normal variates",
        lambda: rng.standard_normal((6554, 16384), dtype=np.float32),
    )

    picture = rng.random((2048, 2048), dtype=np.float32)
    scrambled = ScrambledHadamard(picture.shape, picture.size // 4)
    compare(
        "Scrambled Hadamard and its adjoint, 2048×2048",
        lambda: scrambled.adjoint(scrambled.forward(picture)),
        "SciPy's DCT and its inverse",
        lambda: fft.idctn(fft.dctn(picture)),
    )
    tracemalloc.start()
    scrambled = ScrambledHadamard(picture.shape, picture.size // 4)
    scrambled.adjoint(scrambled.forward(picture))
    print(f"  peak memory: {tracemalloc.get_traced_memory()[1] / picture.nbytes:.1f} pictures")
    tracemalloc.stop()

    psf, part = rng.random((13, 13)), picture[:1024, :1024]
    blur = Blur(psf, part.shape)
    compare(
        "Blur of 13×13, 1024×1024",
        lambda: blur.forward(part),
        "scipy.ndimage.convolve",
        lambda: ndimage.convolve(part, psf),
    )


if __name__ == "__main__":
    main()
