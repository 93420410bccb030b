"""Which spikes go and what stays, on simulated star fields and on real frames.

python benchmarks/spikes.py DATA PHOTOGRAPHS [--only NAME...] [--plain] [--keep FOLDER]

PHOTOGRAPHS is a folder of pictures, such as `python -m training.held_out` writes. `--plain` takes
the detector that has no weights. `--keep` leaves the cleaned real frames in FOLDER, to look at.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import astroscrappy
import imageio.v3 as iio
import numpy as np
import tifffile
from astropy.io import fits
from peers import pictures
from scipy.ndimage import gaussian_filter, median_filter
from skimage.draw import line, line_aa

from shm_cli.noise.spikes import fill, find_spikes

GAIN, READ_NOISE = 2.0, 5.0  # Electrons a count, and electrons.


def hits_in(picture):
    seen = np.ones(picture.shape, dtype=bool)
    return find_spikes(picture, seen, learned=not OPTIONS.plain) > 0.5


def star_field(fwhm, sky, rng):
    """In electrons: 120 stars whose peaks are 3 to 1,000 times the sky's noise, and a galaxy."""
    noise, width = np.sqrt(sky + READ_NOISE**2), fwhm / 2.355
    axis, places = np.arange(SIDE), rng.uniform(0, SIDE, (2, 120, 1))
    down, across = np.exp(-0.5 * ((axis - places) / width) ** 2)
    peaks = noise * 3 * 333 ** (rng.random((120, 1)) ** 2)
    galaxy = 20 * noise * np.exp(-np.hypot(axis[:, None] - 90, (axis - 150) / 2) / 8)
    return sky + (peaks * down).T @ across + galaxy


def hit(shape, rng):
    """One hit somewhere in the frame, of height about 1."""
    mark = np.zeros((SIDE + 80, SIDE + 80))
    row, column = rng.integers(40, SIDE + 40, 2)
    angle, length = rng.uniform(0, 2 * np.pi), rng.uniform(3, 30)
    ends = row, column, row + round(length * np.sin(angle)), column + round(length * np.cos(angle))
    if shape == "pixel":
        mark[row, column] = 1
    elif shape == "2×2":
        mark[row : row + 2, column : column + 2] = rng.uniform(rng.choice([0.3, 1]), 1, (2, 2))
    elif shape == "blob":
        mark[row : row + 3, column : column + 3] = rng.uniform(0.2, 1, (3, 3))
    elif shape == "even track":
        mark[line(*ends)] = 1
    elif shape == "ragged track":
        rows, columns, share = line_aa(*ends)
        mark[rows, columns] = share * rng.uniform(0.4, 1.6, len(share))
    elif shape == "column":
        mark[rng.choice([0, row // 2]) :, column] = 1
    return mark[40:-40, 40:-40]


def stars():
    """A hit pixel is one raised by 5 σ, and it is left if it is still 5 σ from the truth."""
    counts = {"pixel": 40, "2×2": 15, "blob": 5, "even track": 10, "ragged track": 10, "column": 1}
    print("hit pixels left, and other pixels changed: shm / astroscrappy")
    by_shape = {shape: np.zeros(3, int) for shape in counts}
    for fwhm, sky in product((2.0, 2.5, 3.5, 5.0), (20, 200, 2000)):
        total, left, changed = 0, np.zeros(2, int), np.zeros(2, int)
        for seed in range(OPTIONS.seeds):
            rng = np.random.default_rng([seed, sky, round(10 * fwhm)])
            truth = star_field(fwhm, sky, rng)
            level = np.sqrt(truth + READ_NOISE**2)
            added = {
                shape: sum(8 * 40 ** rng.random() * level.min() * hit(shape, rng) for _ in range(n))
                for shape, n in counts.items()
            }
            charge = sum(added.values())
            frame = (rng.poisson(truth + charge) + rng.normal(0, READ_NOISE, truth.shape)) / GAIN
            ours = hits_in(frame)
            cleaned = fill(frame, (~ours).astype(np.float32), learned=not OPTIONS.plain)[0]
            theirs = astroscrappy.detect_cosmics(
                frame, gain=GAIN, readnoise=READ_NOISE, satlevel=np.inf
            )
            masks, results = np.array([ours, theirs[0]]), np.array([cleaned, theirs[1]])
            struck = charge > 5 * level
            still = struck & (np.abs(GAIN * results - truth) > 5 * level)
            total += struck.sum()
            left += still.sum(axis=(1, 2))
            changed += (masks & (charge == 0)).sum(axis=(1, 2))
            for shape, own in added.items():
                by_shape[shape] += (np.array([struck, *still]) & (own > 5 * level)).sum(axis=(1, 2))
        print(
            f"  FWHM {fwhm}, sky {sky:4}: left {left[0] / total:5.1%} / {left[1] / total:5.1%}, "
            f"changed {changed[0]:4} / {changed[1]:4}"
        )
    for shape, (total, ours, theirs) in by_shape.items():
        print(f"  {shape:12} left {ours / total:5.1%} / {theirs / total:5.1%}")


def cases():
    for name in ("tracks_vert", "tracks_diag", "hits_2px", "border_spikes", "bad_columns"):
        picture = tifffile.imread(OPTIONS.data / f"cases/{name}.tif")
        struck = picture > 1200
        if name == "bad_columns":
            struck[:, [40, 90]] = True
        found = hits_in(picture)
        print(
            f"{name}: {np.sum(found & struck)} of {struck.sum()} hit pixels found, "
            f"and {np.sum(found & ~struck)} others"
        )


def untouched():
    """Pictures with no hits."""
    for path in sorted(
        [*OPTIONS.data.glob("cases/poisson*.tif"), *OPTIONS.data.glob("noisy/*raw*")]
    ):
        planes = np.atleast_3d(iio.imread(path)).transpose(2, 0, 1)
        print(f"{path.name}: {sum(hits_in(each).sum() for each in planes)} of {planes.size} pixels")
    rng = np.random.default_rng(0)
    for folder, level in product((OPTIONS.photographs, OPTIONS.data / "set11"), (5, 25)):
        clean = pictures(folder).values()
        counts = [int(hits_in(rng.normal(each, level / 255)).sum()) for each in clean]
        pixels = sum(each.size for each in clean)
        print(f"{folder.name}, noise {level}/255: {sum(counts)} of {pixels} pixels", counts)
    for kind in ("grain", "stripes"):
        found = 0
        for clean in pictures(OPTIONS.photographs).values():
            white, bands = rng.standard_normal((2, *clean.shape))
            grain = gaussian_filter(white, 0.8)
            noise = grain / grain.std() if kind == "grain" else white + bands[0]
            found += hits_in(clean + 15 / 255 * noise).sum()
        print(f"{kind} of 15/255: {found} pixels")


def denoised(source):
    with tempfile.TemporaryDirectory() as folder:
        output = (OPTIONS.keep or Path(folder)) / source.name
        output.parent.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-m", "shm_cli", "denoise", source, "-o", output, "--quiet"]
        prior = ["--prior", "tree"] * OPTIONS.plain
        subprocess.run(command + prior, check=True, stdout=subprocess.DEVNULL)
        if source.suffix == ".fits":
            return fits.getdata(output, "SCI", memmap=False)
        return tifffile.imread(output).astype(float)


def neutron():
    source, square = OPTIONS.data / "spiky/neutron_edge.tif", np.s_[120:480, 120:480]
    raw, ours = tifffile.imread(source).astype(float), denoised(source)
    for name, picture in (("raw", raw), ("3×3 median", median_filter(raw, 3)), ("shm", ours)):
        spots = np.mean((picture - median_filter(picture, 5))[square] > 8 * 67)
        edge = np.median(np.abs(np.diff(picture[40:110, 150:450], axis=0)).max(axis=0))
        print(
            f"{name:10} {spots:.3%} of the square stands 8 σ high; its deviation is "
            f"{picture[square].std():.1f}; the edge's steepest step is {edge:.0f}"
        )


def spectrum():
    source = OPTIONS.data / "spiky/gmos.fits"
    raw, ours = fits.getdata(source, "SCI"), denoised(source)
    sky = np.median(raw, axis=0)
    for track in (np.s_[41:72, 142:161], np.s_[117:147, 35:43]):
        before, after = ((picture - sky)[track].max() for picture in (raw, ours))
        print(f"a track's height above the sky: {before:.0f} before, {after:.0f} after")
    print(f"the sky lines changed by at most {np.abs(np.median(ours, axis=0) / sky - 1).max():.1%}")


def speed():
    """On a mosaic of photographs at their own resolution, so as rich in detail as they come."""
    tiles = [each[:256, :256] for each in pictures(OPTIONS.data / "set11").values()]
    scene = np.block([[tiles[(8 * row + n) % len(tiles)] for n in range(8)] for row in range(8)])
    rng = np.random.default_rng(0)
    for level in (25, 10):
        noisy = rng.normal(scene, level / 255).astype(np.float32)
        seconds = []
        for work in (hits_in, partial(median_filter, size=3)):
            work(noisy[:256, :256])  # Loading is not timed.
            start = time.process_time()
            work(noisy)
            seconds.append(time.process_time() - start)
        ours, peer = seconds
        print(f"2048×2048, {level}/255: {ours:.2f} core-s, {ours / peer:.2f} of SciPy's 3×3 median")


if __name__ == "__main__":
    work = {each.__name__: each for each in (stars, cases, untouched, neutron, spectrum, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("photographs", type=Path)
    parser.add_argument("--only", nargs="+", choices=work)
    parser.add_argument("--seeds", type=int, default=3, help="star fields of each kind")
    parser.add_argument("--plain", action="store_true")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--side", type=int, default=256, help="a smaller field is more crowded")
    OPTIONS = parser.parse_args()
    SIDE = OPTIONS.side
    for name in OPTIONS.only or work:
        work[name]()
