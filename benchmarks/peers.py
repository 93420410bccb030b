"""What a user would run in place of the default engine, and the pictures to run it on."""

import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from scipy.ndimage import generic_filter, median_filter

from shm_cli.runs.metrics import score


def pictures(folder):
    """The grey pictures of a folder by name, in [0, 1]."""
    paths = sorted(path for path in Path(folder).iterdir() if path.suffix in (".png", ".tif"))
    if not paths:
        sys.exit(f"no pictures in {folder}")
    return {path.stem: iio.imread(path, plugin="pillow", mode="L") / 255 for path in paths}


def psnr(picture, truth):
    return score(picture, truth)["psnr_db"]


def bm3d(noisy, level):
    import bm3d  # Its licence is not free for all uses, so nothing but this file needs it.

    return bm3d.bm3d(noisy, level)


def bm3d_amp(matrix, readings, shape, steps=20):
    """Metzler, Maleki and Baraniuk's D-AMP with BM3D, for a matrix with columns of unit norm."""
    rng = np.random.default_rng(0)
    estimate, residual = np.zeros(shape), readings.astype(np.float32)
    for _ in range(steps):
        noisy = estimate + (residual @ matrix).reshape(shape)
        level = np.sqrt(np.mean(residual**2))
        estimate = bm3d(noisy, level)
        probe, nudge = rng.standard_normal(shape), 0.1 * level
        divergence = np.vdot(probe, bm3d(noisy + nudge * probe, level) - estimate) / nudge
        echo = np.float32(divergence / len(readings)) * residual
        residual = (readings - matrix @ estimate.astype(np.float32).ravel() + echo).astype("f4")
    return estimate


def switching_medians(spiky):
    """The picture after each of several switching medians, by name."""
    median = median_filter(spiky, 3, mode="mirror")
    cleaned = {}
    for threshold in (0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4):
        cleaned[f"|y − median| > {threshold}"] = np.where(
            abs(spiky - median) > threshold, median, spiky
        )
    # Salt and pepper give themselves away by their values, and can be left out of the median.
    stuck = np.isin(spiky, (0, 1))
    if stuck.mean() > 0.01:
        sound = generic_filter(np.where(stuck, np.nan, spiky), _median_of_sound, 3, mode="mirror")
        cleaned["y is 0 or 1"] = np.where(stuck, np.where(np.isnan(sound), median, sound), spiky)
    return cleaned


def _median_of_sound(window):
    sound = window[~np.isnan(window)]
    return np.median(sound) if np.isnan(window[4]) and sound.size else np.nan
