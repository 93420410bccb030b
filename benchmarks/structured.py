"""Blurs, a lensless camera, k-space and coarse patterns, each against what its users would run.

`instruments.py` runs these. shm is told neither the noise level nor anything else of the scene.
"""

import shutil
import subprocess

import imageio.v3 as iio
import numpy as np
from peers import bm3d, pictures, psnr
from PIL import Image
from scipy import fft
from scipy.linalg import hadamard
from scipy.signal import fftconvolve
from skimage.transform import downscale_local_mean

from shm_cli import read
from shm_cli.evaluation.metrics import fit_gain
from shm_cli.operators import Blur, Fringes


def report(name, ours, theirs, rival):
    gains = np.subtract(ours, theirs)
    print(
        f"{name}: shm {np.mean(ours):.2f} dB, {rival} {np.mean(theirs):.2f}; "
        f"{gains.mean():+.2f} (from {gains.min():+.2f} to {gains.max():+.2f})",
        flush=True,
    )


def best_wiener(truth, psf, level, rng):
    """On a blur that wraps round, with the penalty and the weight that suit the truth best."""
    response = fft.fft2(
        Blur(psf, truth.shape, "wrap")(np.eye(1, truth.size).reshape(truth.shape)).reshape(
            truth.shape
        )
    )
    readings = response * fft.fft2(truth) + fft.fft2(rng.normal(0, level, truth.shape))
    laplacian = np.add.outer(*(2 - 2 * np.cos(2 * np.pi * fft.fftfreq(n)) for n in truth.shape))
    candidates = (
        fft.ifft2(response.conj() * readings / (np.abs(response) ** 2 + weight * penalty)).real
        for weight in np.geomspace(1e-4, 1, 25)
        for penalty in (1, laplacian, laplacian**2)
    )
    return max(candidates, key=lambda picture: psnr(picture, truth))


def shakes(bench):
    """Eight measured camera shakes, with the frame cut from a larger blurred scene."""
    scenes = [each for each in pictures(bench.data / "set11").values() if len(each) == 256]
    for level in (0.01, 0.03):
        rng, ours, theirs = np.random.default_rng(0), [], []
        for number, scene in enumerate(scenes[: min(8, bench.most)], 1):
            kernel = f"{bench.data}/kernels/levin.mat:kernels{{{number}}}"
            truth, frame = (
                each[32:-32, 32:-32] for each in (scene, fftconvolve(scene, read(kernel), "same"))
            )
            picture = bench.recover(frame + rng.normal(0, level, frame.shape), "--psf", kernel)
            wiener = best_wiener(truth, read(kernel), level, rng)
            ours.append(psnr(picture, truth))
            theirs.append(psnr(wiener, truth))
        report(f"noise {level}", ours, theirs, "Wiener")
    return [truth, frame, wiener, picture]


def mirrored(bench):
    """Readings that were made with mirrored edges, given with no option."""
    rng, scores = np.random.default_rng(0), []
    for number, truth in enumerate(bench.photographs[:8], 1):
        kernel = f"{bench.data}/kernels/levin.mat:kernels{{{number}}}"
        frame = Blur(read(kernel), truth.shape)(truth).reshape(truth.shape)
        frame += rng.normal(0, 0.01, frame.shape)
        both = [
            bench.recover(frame, "--psf", kernel, *more) for more in ([], ["--edges", "mirror"])
        ]
        scores.append([psnr(picture, truth) for picture in both])
    report("camera shakes, noise 0.01", *np.transpose(scores), "--edges mirror")
    return [truth, *both]


def best_nnls(frame, psf, truth, steps=1000):
    """Non-negative least squares by FISTA on the same canvas, stopped at its best step."""
    canvas = Blur(psf / psf.sum(), frame.shape, "open").restate(frame.reshape(1, -1))
    operator, readings = canvas.operator, frame.ravel().astype(np.float32)
    estimate = ahead = np.zeros(operator.picture_shape, np.float32)
    best = canvas.picture(estimate)
    for step in range(steps):
        last, estimate = estimate, (ahead + operator.adjoint(readings - operator(ahead))).clip(0)
        ahead = estimate + step / (step + 3) * (estimate - last)
        best = max(best, canvas.picture(estimate), key=lambda each: np.sum(-((each - truth) ** 2)))
    return best


def lensless(bench):
    """Photographs on black through a real diffuser, binned 2×2, at a noise of 0.2% of the peak."""
    psf = downscale_local_mean(read(bench.data / "lensless/psf.tif").astype(float), 2).clip(0)
    np.save(bench.work / "psf.npy", psf)
    rng, ours, theirs = np.random.default_rng(0), [], []
    for photograph in bench.photographs[:3]:
        truth = np.pad(photograph[16:-16, 16:-16], ((27, 27), (52, 52)))
        frame = fftconvolve(truth, psf / psf.sum())[75:225, 100:300]
        frame += rng.normal(0, 0.002 * frame.max(), frame.shape)
        picture = bench.recover(frame, "--psf", "psf.npy", "--nonnegative")
        rival = best_nnls(frame, psf, truth)
        ours.append(psnr(picture, truth))
        theirs.append(psnr(rival, truth))
    report("150×200", ours, theirs, "non-negative least squares")
    return [truth, frame, rival, picture]


def hand(bench):
    """A real lensless frame. It has no reference, so look at the picture."""
    frame, psf = (bench.data / "lensless" / name for name in ("hand.tif", "psf.tif"))
    return [read(frame), bench.recover(frame, "--psf", psf, "--nonnegative")]


def mri(bench):
    """Five brain slices under the radial mask of 20%, as real and non-negative."""
    measured, ours, theirs = read(bench.data / "mri/mask_20.mat") > 0, [], []
    for truth in list(pictures(bench.data / "mri").values())[: bench.most]:
        kspace = fft.fft2(truth, norm="ortho") * measured
        picture = bench.recover(kspace, "--operator", "fourier", "--real", "--nonnegative")
        zero_filled = fft.ifft2(kspace, norm="ortho").real
        ours.append(psnr(picture, truth))
        theirs.append(psnr(zero_filled, truth))
    report("256×256", ours, theirs, "zero filling")
    return [truth, zero_filled, picture]


def bart(bench):
    """k-space that BART wrote, of a brain with a smooth phase, scored by `bart nrmse`."""
    if not shutil.which("bart"):
        print("not run: bart is not installed")
        return []

    def run(*words):
        return subprocess.run(
            ["bart", *map(str, words)], cwd=bench.work, check=True, capture_output=True, text=True
        ).stdout

    brain = iio.imread(bench.data / "mri/brain_21.png") / 255
    down, across = np.indices(brain.shape) / 256
    truth = brain * np.exp(1j * (2 * down - 5 * (across - 0.4) ** 2))
    (bench.work / "truth.hdr").write_text("# Dimensions\n1 256 256\n")
    (bench.work / "truth.cfl").write_bytes(truth.astype("<c8").tobytes("F"))
    run("fft", "-u", 6, "truth", "full")
    run("noise", "-s", 1, "-n", 2e-4, "full", "noisy")
    run("poisson", "-Y", 256, "-Z", 256, "-y", 1.2, "-z", 1.2, "-v", "-C", 24, "mask")
    run("fmac", "noisy", "mask", "kspace")
    run("ones", 3, 1, 256, 256, "coil")
    errors = {}
    for penalty in ("W", "T"):
        for weight in (0.001, 0.003, 0.01, 0.03):
            run("pics", "-S", "-i", 100, "-R", f"{penalty}:6:0:{weight}", "kspace", "coil", "pics")
            errors[f"{penalty}:6:0:{weight}"] = float(run("nrmse", "truth", "pics"))
    picture = bench.recover(bench.work / "kspace.cfl", "--operator", "fourier", output="ours.cfl")
    best = min(errors, key=errors.get)
    print(
        f"{np.mean(read(bench.work / 'mask.cfl') != 0):.0%} of k-space: "
        f"shm {float(run('nrmse', 'truth', 'ours')):.4f}; "
        f"bart pics -R {best}, its best, {errors[best]:.4f}"
    )
    return [brain, np.abs(picture), np.angle(picture)]


def walsh(bench):
    """The coarsest quarter of the Walsh patterns of 128×128, with entries of ±1/√M."""
    rows = hadamard(128)
    rows = rows[np.argsort(np.count_nonzero(np.diff(rows), axis=1))][:64]
    for level in (0.01, 0.1):
        rng, ours, theirs = np.random.default_rng(0), [], []
        for truth in bench.photographs:
            table = rows @ truth @ rows.T + rng.normal(0, 64 * level, (64, 64))
            picture = bench.recover(table, "--ordering", "sequency", "--shape", "128x128")
            small = bm3d((rows.T @ table @ rows / 128**2)[::2, ::2], level / 4)
            rival = np.array(
                Image.fromarray(np.float32(small)).resize((128, 128), Image.Resampling.LANCZOS)
            )
            ours.append(psnr(picture, truth))
            theirs.append(psnr(rival, truth))
        report(f"noise {level}", ours, theirs, "BM3D and Lanczos")
    return [truth, rival, picture]


def fringes(bench):
    """A slow photodiode's trace: the 1,600 lowest frequencies of 128×128, 10 samples a pattern."""
    half = np.array([(y, x) for y in range(64) for x in range(-63, 64) if y or x >= 0])
    frequencies = half[np.argsort(np.hypot(*half.T), kind="stable")[:1600]]
    np.save(bench.work / "frequencies.npy", frequencies)
    options = ("--frequencies", "frequencies.npy", "--steps", 4, "--shape", "128x128")
    rng, ours, theirs = np.random.default_rng(0), [], []
    for truth in bench.photographs:
        levels = Fringes(truth.shape, frequencies, 4)(truth)
        samples = levels[:, None] - np.diff(levels, prepend=0)[:, None] * 0.2 ** np.arange(1, 11)
        trace = 1e-4 * (samples + rng.normal(0, 8, samples.shape)) + 0.05
        picture = bench.recover(
            trace.ravel(), "--operator", "fourier", *options, "--samples-per-pattern", 10
        )
        steps = trace[:, 3:].mean(axis=1).reshape(-1, 4)
        spectrum = np.zeros(truth.shape, complex)
        spectrum[tuple(frequencies.T)] = entries = steps @ 1j ** np.arange(4)
        spectrum[tuple(-frequencies.T)] = entries.conj()
        rival = fft.ifft2(spectrum).real
        ours.append(psnr(fit_gain(picture, truth), truth))
        theirs.append(psnr(fit_gain(rival, truth), truth))
    report("gain and offset fitted", ours, theirs, "the plain inverse")
    return [truth, rival, picture]


CASES = (shakes, mirrored, lensless, hand, mri, bart, walsh, fringes)
