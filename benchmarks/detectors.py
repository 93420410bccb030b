"""Real detector frames with spikes, each through one command.

python benchmarks/detectors.py DATA FOLDER

The results are left in FOLDER, to be looked at.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits
from scipy.ndimage import median_filter


def cleaned(source, folder):
    output = folder / source.name
    command = [sys.executable, "-m", "shm_cli", "denoise", source, "-o", output, "--quiet"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return output


def neutron(source, folder):
    raw, ours = (tifffile.imread(path).astype(float) for path in (source, cleaned(source, folder)))
    square = np.s_[120:480, 120:480]
    for name, picture in (("raw", raw), ("3×3 median", median_filter(raw, 3)), ("shm", ours)):
        spots = np.mean((picture - median_filter(picture, 5))[square] > 8 * 67)
        edge = np.median(np.abs(np.diff(picture[40:110, 150:450], axis=0)).max(axis=0))
        print(
            f"{name:10} {spots:.3%} of the square stands 8 σ high; its deviation is "
            f"{picture[square].std():.1f}; the edge's steepest step is {edge:.0f}"
        )


def spectrum(source, folder):
    raw, ours = (fits.getdata(path, "SCI") for path in (source, cleaned(source, folder)))
    sky = np.median(raw, axis=0)
    for track in (np.s_[41:72, 142:161], np.s_[117:147, 35:43]):
        before, after = ((picture - sky)[track].max() for picture in (raw, ours))
        print(f"a track's height above the sky: {before:.0f} before, {after:.0f} after")
    print(f"the sky lines changed by at most {np.abs(np.median(ours, axis=0) / sky - 1).max():.1%}")


if __name__ == "__main__":
    data, results = map(Path, sys.argv[1:])
    results.mkdir(parents=True, exist_ok=True)
    neutron(data / "spiky/neutron_edge.tif", results)
    spectrum(data / "spiky/gmos.fits", results)
