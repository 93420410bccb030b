"""Blind denoising of real frames and simulated detectors, beside rivals that are told the noise.

python benchmarks/noise.py DATA GREY COLOUR [--only NAME...] [--most N] [--no-rival]

GREY and COLOUR are folders of pictures, such as `python -m training.held_out --side 256` writes.
"""

import argparse
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from peers import anscombe_bm3d, bm3d_told_spectrum, bm4d, cbm3d, pictures, psnr
from scipy.ndimage import gaussian_filter

from shm_cli import denoise, read
from shm_cli.evaluation.metrics import fit_gain

GAIN, OFFSET, READ_NOISE = 2.0, 100.0, 3.0


def table(title, ours, **rivals):
    """Each entry gives a list of figures, one for each picture."""
    print(f"\n{title}")
    for label, figures in ({"shm": ours} | ({} if OPTIONS.no_rival else rivals)).items():
        values = figures()
        each = " ".join(f"{value:.2f}" for value in values)
        print(f"  {label:10} mean {np.mean(values):.2f}   {each}", flush=True)


def blind(noisy, **options):
    result = denoise(noisy, **options)
    for warning in result.warnings:
        print(f"  warning: {warning}")
    return result


def real_pairs(*kinds):
    paths = sorted(path for kind in kinds for path in OPTIONS.data.glob(f"noisy/{kind}_*_raw.*"))
    return [(read(path), read(str(path).replace("_raw", "_mean"))) for path in paths]


def microscopes():
    pairs = [(raw.astype(float), mean) for raw, mean in real_pairs("confocal", "widefield")]
    results = [blind(raw).picture for raw, _ in pairs]

    def fitted(picture, mean):
        return psnr(fit_gain(picture, mean), mean)

    def best_blur(raw, mean):
        return max(fitted(gaussian_filter(raw, width), mean) for width in np.arange(0.5, 6, 0.1))

    table(
        "Real microscope frames, gain and offset fitted",
        lambda: [fitted(result, mean) for result, (_, mean) in zip(results, pairs, strict=True)],
        best_blur=lambda: [best_blur(*pair) for pair in pairs],
    )
    moved = [
        100 * (new.mean() / raw.mean() - 1) for new, (raw, _) in zip(results, pairs, strict=True)
    ]
    table("Their mean brightness, change in per cent", lambda: moved)


def photographs():
    pairs = [(raw / 255, mean / 255) for raw, mean in real_pairs("photo")]

    def at_its_best_level():
        levels = np.array([10, 15, 20, 25, 30, 40]) / 255
        return max(
            ([psnr(cbm3d(raw, level), mean) for raw, mean in pairs] for level in levels), key=sum
        )

    table(
        "Real photographs at high ISO",
        lambda: [psnr(blind(raw, channel_axis=-1).picture, mean) for raw, mean in pairs],
        input=lambda: [psnr(*pair) for pair in pairs],
        cbm3d=at_its_best_level,
    )


def photons(truths, peak):
    rng, unit = np.random.default_rng(0), GAIN * peak
    frames = [
        GAIN * rng.poisson(peak * truth) + rng.normal(OFFSET, READ_NOISE, truth.shape)
        for truth in truths
    ]
    results = [blind(frame, std=True) for frame in frames]

    def scores(estimates):
        return [
            psnr((each - OFFSET) / unit, truth)
            for each, truth in zip(estimates, truths, strict=True)
        ]

    table(
        f"Photon counts, peak {peak}",
        lambda: scores(result.picture for result in results),
        anscombe=lambda: scores(anscombe_bm3d(each, GAIN, OFFSET, READ_NOISE) for each in frames),
    )
    inside = [
        100 * np.mean(np.abs(result.picture - OFFSET - unit * truth) < 1.645 * result.std)
        for result, truth in zip(results, truths, strict=True)
    ]
    table("Pixels inside their 90% intervals, per cent", lambda: inside)
    table(
        f"The gain found; it is {GAIN}",
        lambda: [r.diagnostics["noise"]["gain"] or 0 for r in results],
    )


def correlated(truths, kind, level=15 / 255):
    rng, shape = np.random.default_rng(0), truths[0].shape
    down, across = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(side) for side in shape), indexing="ij")
    power = np.exp(-(0.8**2) * (down**2 + across**2))
    if kind != "grain":  # White noise, and as much again in offsets of the rows or the columns.
        power = 1 + (shape[1] * (across == 0) if kind == "rows" else shape[0] * (down == 0))
    power = power * (level**2 / power.mean() if kind == "grain" else level**2)
    frames = [
        truth + np.fft.ifft2(np.fft.fft2(rng.standard_normal(shape)) * np.sqrt(power)).real
        for truth in truths
    ]
    compare(
        f"Correlated noise: {kind}, 15/255",
        frames,
        truths,
        bm3d=lambda frame: bm3d_told_spectrum(frame, power),
    )


def compare(title, frames, truths, channel_axis=None, **rivals):
    def scores(method):
        return lambda: [
            psnr(method(frame), truth) for frame, truth in zip(frames, truths, strict=True)
        ]

    ours = scores(lambda frame: blind(frame, channel_axis=channel_axis).picture)
    table(title, ours, **{name: scores(method) for name, method in rivals.items()})


def with_white_noise(truths):
    rng = np.random.default_rng(0)
    return [truth + rng.normal(0, 25 / 255, truth.shape) for truth in truths]


def white(truths):
    compare(
        "White noise, 25/255: the model `auto` beside `white`",
        with_white_noise(truths),
        truths,
        white=lambda frame: denoise(frame, noise_model="white").picture,
    )


def colour():
    truths = [iio.imread(path) / 255 for path in sorted(OPTIONS.colour.iterdir())[: OPTIONS.most]]
    frames = with_white_noise(truths)
    compare("Colour, 25/255", frames, truths, -1, cbm3d=lambda frame: cbm3d(frame, 25 / 255))


def drift(truths):
    stacks = [np.array([truth[k : k + 128, 64:192] for k in range(58, 70)]) for truth in truths]
    compare(
        "12 frames that drift by a pixel each, 25/255",
        with_white_noise(stacks),
        stacks,
        apart=lambda stack: denoise(stack, frames="apart").picture,
        bm4d=lambda stack: bm4d(stack, 25 / 255),
    )


def main():
    grey = list(pictures(OPTIONS.grey).values())[: OPTIONS.most]
    work = {
        "microscopes": microscopes,
        "photographs": photographs,
        "photons": lambda: [photons(grey, peak) for peak in (10, 100)],
        "correlated": lambda: [correlated(grey, kind) for kind in ("grain", "rows", "columns")],
        "white": lambda: white(grey),
        "colour": colour,
        "drift": lambda: drift(grey),
    }
    for name in OPTIONS.only or work:
        work[name]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for folder in ("data", "grey", "colour"):
        parser.add_argument(folder, type=Path)
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--most", type=int, help="use only this many pictures")
    parser.add_argument("--no-rival", action="store_true")
    OPTIONS = parser.parse_args()
    main()
