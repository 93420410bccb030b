"""What a user would run in place of the default engine, and the pictures to run it on."""

import itertools
import sys
import timeit
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from shm_cli.evaluation.metrics import score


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


def cbm3d(noisy, level):
    import bm3d

    return bm3d.bm3d_rgb(noisy, level)


def bm3d_told_spectrum(noisy, power):
    """`power` is the noise's at each frequency of the FFT. Its mean is the variance."""
    np.trapz = np.trapezoid  # noqa: NPY201 - the package still calls it by its old name.
    return bm3d(noisy, power * power.size)


def bm4d(stack, level):
    import bm4d

    return bm4d.bm4d(stack, level)


def anscombe_bm3d(frame, gain, offset, read_noise):
    """The generalised Anscombe transform, BM3D, and Mäkitalo and Foi's unbiased inverse."""
    floor = (read_noise / gain) ** 2
    stabilised = 2 * np.sqrt(np.maximum((frame - offset) / gain + 3 / 8 + floor, 0))
    low, span = stabilised.min(), np.ptp(stabilised)
    mean = (low + span * bm3d((stabilised - low) / span, 1 / span)).clip(2 * np.sqrt(3 / 8))
    series = np.sqrt(1.5) / (4 * mean) - 11 / (8 * mean**2) + 5 * np.sqrt(1.5) / (8 * mean**3)
    return offset + gain * np.maximum(mean**2 / 4 + series - 1 / 8 - floor, 0)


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


def ffdnet_seconds(shape):
    """A pass: ONNX Runtime's best time for 15 layers of 64 channels at half resolution."""
    import onnxruntime
    from onnx import TensorProto, helper, numpy_helper

    rng, widths, nodes, kernels = np.random.default_rng(0), [5, *[64] * 14, 4], [], []
    for n, (inputs, outputs) in enumerate(itertools.pairwise(widths)):
        kernel = rng.normal(0, (2 / 9 / inputs) ** 0.5, (outputs, inputs, 3, 3)).astype(np.float32)
        kernels.append(numpy_helper.from_array(kernel, f"kernel{n}"))
        nodes.append(helper.make_node("Conv", [f"x{n}", f"kernel{n}"], [f"sum{n}"], pads=[1] * 4))
        nodes.append(helper.make_node("Relu", [f"sum{n}"], [f"x{n + 1}"]))
    ends = (
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None)] for name in ("x0", "sum14")
    )
    graph = helper.make_graph(nodes[:-1], "ffdnet", *ends, kernels)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    planes = rng.standard_normal((1, 5, shape[0] // 2, shape[1] // 2), np.float32)
    return min(timeit.repeat(lambda: session.run(None, {"x0": planes}), number=1, repeat=3))


def switching_median(spiky, threshold):
    """Each pixel that is further than `threshold` from its 3×3 median takes that median."""
    median = median_filter(spiky, 3, mode="mirror")
    return np.where(abs(spiky - median) > threshold, median, spiky)


def informed_median(spiky):
    """Told that the spikes are 0 and 1: each takes the median of its other neighbours."""
    stuck = np.isin(spiky, (0, 1))
    padded = np.pad(np.where(stuck, np.nan, spiky), 1, mode="reflect")
    windows = np.ma.masked_invalid(sliding_window_view(padded, (3, 3))[stuck].reshape(-1, 9))
    cleaned = spiky.copy()
    cleaned[stuck] = np.ma.median(windows, axis=1).filled(0.5)
    return cleaned
