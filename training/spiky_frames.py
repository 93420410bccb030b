"""Simulated frames with hits, among all that could be mistaken for one."""

import io
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from shm_cli.numerics.arrays import Array
from training import camera, hits
from training.crops import Crops
from training.hits import log_uniform

SIDE = 48
Y, X = np.ogrid[:SIDE, :SIDE]


class Frame(NamedTuple):
    """A noisy picture before any hit.

    Attributes:
        level: Each pixel's noise level.
        photon: The height of one photon, where they can be counted.
        scientific: Whether hits are measured against the noise, and not the scene's contrast.
    """

    noisy: Array
    level: Array
    photon: float = 0.0
    scientific: bool = True


def photograph(crops: Crops, rng: Generator) -> Frame:
    """Under Gaussian noise or none, perhaps sharpened, clipped or compressed."""
    clean = _scene(crops, rng)
    if rng.random() < 0.1:  # Scanned and cropped pictures often have a dark or pale rim.
        clean = clean.copy()
        rim = np.rot90(clean, rng.integers(4))[0]
        rim[:] = rim * rng.choice([0, rng.random()]) + rng.choice([0, 0, rng.random()])
    level = log_uniform(0.002, 0.15, rng) * np.ones_like(clean)
    if rng.random() < 0.3:
        level = level * np.sqrt(rng.uniform(0.02, 0.5) + 1.5 * clean.clip(0))
    noise = rng.standard_normal(clean.shape)
    if rng.random() < 0.25:
        noise = gaussian_filter(noise, rng.uniform(0.4, 1.2))
    elif rng.random() < 0.08:  # Stripes.
        noise += rng.uniform(0.5, 1.5) * rng.standard_normal(rng.permutation([1, SIDE]))
    noisy = clean + level * noise / noise.std()
    if rng.random() < 0.2:
        noisy += rng.uniform(0.3, 1.5) * (noisy - gaussian_filter(noisy, 1))
    if rng.random() < 0.4:
        grey = Image.fromarray((255 * noisy.clip(0, 1)).round().astype(np.uint8))
        if rng.random() < 0.3:
            grey.save(stored := io.BytesIO(), "JPEG", quality=int(rng.integers(60, 98)))
            grey = Image.open(stored)
        step = rng.choice([1, rng.integers(2, 12)], p=(0.9, 0.1))
        noisy = np.asarray(grey) // step * step / 255
    return Frame(noisy, level, scientific=False)


def snapshot(crops: Crops, rng: Generator) -> Frame:
    """One channel of a colour camera's picture, whose noise is blotchy and clipped at black."""
    scene = crops.colour(SIDE, rng).astype(float) * rng.choice([1, rng.uniform(0.1, 1)])
    channel = rng.integers(3)
    clean, noisy = (planes[channel] for planes in camera.photograph(scene, rng))
    return Frame(noisy, np.full_like(clean, np.std(noisy - clean) + 1e-3), scientific=False)


def sky(crops: Crops, rng: Generator) -> Frame:
    """Stars or fluorescent beads, on a ground that may glow."""
    ground = log_uniform(1, 5000, rng)
    noise = np.sqrt(ground + 25)
    light = ground + _stars(round(log_uniform(1, 50, rng)), 2 * noise, 3000 * noise, rng)
    if rng.random() < 0.3:
        glow = crops.magnified(SIDE, rng.uniform(2.5, 8), rng).clip(0)
        light += log_uniform(2, 100, rng) * noise * glow
    if rng.random() < 0.15:  # A satellite's trail.
        light += log_uniform(3, 300, rng) * noise * _lines(1, rng.uniform(0.7, 2), rng)
    frame = _counted(light, rng.uniform(1, 12), rng)
    if rng.random() < 0.15:
        full_well = ground + log_uniform(100, 2000, rng) * noise
        frame = frame._replace(noisy=np.minimum(frame.noisy, full_well))
    return frame


def spectrum(crops: Crops, rng: Generator) -> Frame:
    """Sky lines along one axis, and perhaps a star's trace along the other."""
    light = log_uniform(3, 500, rng) * np.ones((SIDE, SIDE))
    for along, count in ((X + rng.choice([0, 0.05]) * rng.normal() * Y, 7), (Y, 2)):
        width, power = log_uniform(0.75, 2.5, rng), rng.choice([2, 2, 4])
        for place in rng.uniform(0, SIDE, rng.integers(count)):
            profile = np.exp(-0.5 * np.abs((along - place) / (width + 0.2 * (power - 2))) ** power)
            light = light + log_uniform(20, 2e4, rng) * profile
    return _counted(light.T if rng.random() < 0.5 else light, rng.uniform(2, 8), rng)


def flat(crops: Crops, rng: Generator) -> Frame:
    """A dark frame or a plain ground, which thin lines of a scene may cross."""
    light = rng.choice([0, 0.3]) * (rng.normal() * X + rng.normal() * Y)
    for _ in range(rng.choice([0, 1, 2])):
        blur = rng.choice([0, rng.uniform(0.5, 1.2)])
        # With no blur, only its modest height tells a line from a track.
        height = rng.choice([-1, 1, 1]) * log_uniform(4, 200 if blur > 0.65 else 35, rng)
        light = light + height * _lines(rng.integers(1, 4), blur, rng)
    if rng.random() < 0.2:  # Bands from the readout.
        light = light + rng.uniform(0.3, 1.5) * rng.standard_normal(rng.permutation([1, SIDE]))
    noisy = light + rng.standard_normal((SIDE, SIDE))
    return Frame(noisy if rng.random() < 0.8 else noisy.round(), np.ones((SIDE, SIDE)))


def micrograph(crops: Crops, rng: Generator) -> Frame:
    """A few bright things in the dark, at anything from a photon a pixel up."""
    light = crops.magnified(SIDE, rng.uniform(1.5, 5), rng)
    light = (light - np.quantile(light, rng.uniform(0, 0.8))).clip(0) ** rng.uniform(1, 2)
    light = light / max(light.max(), 0.05) + log_uniform(1e-3, 0.3, rng)
    if rng.random() < 0.4:
        light += _stars(rng.integers(1, 20), 0.2, 5, rng)
    if rng.random() < 0.2:
        light += log_uniform(0.2, 3, rng) * _lines(rng.integers(1, 5), rng.uniform(0.7, 1.5), rng)
    light *= log_uniform(0.5, 300, rng)
    read_noise = rng.choice([0, log_uniform(0.03, 0.5, rng), log_uniform(0.5, 4, rng)])
    if rng.random() < 0.6:
        return _counted(light, read_noise, rng)
    # A photomultiplier or an EMCCD gives each photon a height of its own.
    evenness = rng.choice([1, rng.uniform(1, 5)])
    noisy = rng.gamma(evenness * rng.poisson(light), 1 / evenness)
    noisy += 0.1 * read_noise * rng.standard_normal(light.shape)
    if rng.random() < 0.3:  # The amplifier lags along the scan.
        noisy += rng.uniform(0, 0.3) * np.roll(noisy, 1, rng.integers(2))
    step, photon = log_uniform(0.02, 0.5, rng), 1 + 1 / evenness
    return Frame(step * np.round(noisy / step), np.sqrt(photon * light + photon**2), photon)


def radiograph(crops: Crops, rng: Generator) -> Frame:
    """Well-exposed, soft scenes."""
    light = crops.magnified(SIDE, log_uniform(1.5, 12, rng), rng).clip(0) + 0.02
    return _counted(log_uniform(100, 3e4, rng) * light, rng.uniform(1, 10), rng)


KINDS = {
    photograph: 0.34,
    snapshot: 0.04,
    sky: 0.28,
    spectrum: 0.04,
    flat: 0.11,
    micrograph: 0.11,
    radiograph: 0.08,
}


def draw(crops: Crops, rng: Generator) -> tuple[Frame, Array]:
    """A frame, and what the hits add to it."""
    kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
    frame, added = kind(crops, rng), np.zeros((SIDE, SIDE))
    if kind is radiograph and rng.random() < 0.6:
        return frame, _irradiation(frame, rng)
    if rng.random() < (0.15 if frame.scientific else 0.45):
        return frame, added
    level = float(np.median(frame.level))
    if frame.scientific:
        least = max(4 * level, 10 * frame.photon)
        low = least * log_uniform(1, 30, rng)
    else:
        least = low = max(5 * level, log_uniform(0.25, 2, rng))
    dense = rng.random() < (0.12 if frame.scientific else 0.2)
    if dense:
        added += _impulses(frame, least, low, rng)
    if not dense or rng.random() < 0.3:
        count = round(log_uniform(1, 25 if frame.scientific else 10, rng))
        sizes = low * log_uniform(1, 30 if frame.scientific else 4, rng) ** rng.random(count)
        shares = rng.dirichlet([1, 1, 0.5, 1.5])
        # A soft hit that is no brighter than a photograph's own glints cannot be told from them.
        marks = hits.scatter(SIDE, sizes, shares, rng, soft=frame.scientific or low > 1.2)
        added += marks if rng.random() < 0.96 else -marks
    if rng.random() < 0.15 and not frame.photon:  # Dead pixels, alone or in clusters.
        dead = hits.scatter(SIDE, np.ones(rng.integers(1, 6)), np.array([0.7, 0.3, 0, 0]), rng) > 0
        floor = frame.noisy.min() - frame.scientific * level * log_uniform(3, 100, rng)
        added = np.where(dead, min(floor, 0) - frame.noisy, added)
    return frame, added


def _scene(crops: Crops, rng: Generator) -> Array:
    """A crop that is soft, sharp or aliased, perhaps with the wires and glints of metal."""
    lot = rng.random()
    if lot < 0.15:
        clean = crops.magnified(SIDE, rng.uniform(1, 3), rng)
    else:
        clean = crops.grey(SIDE, rng) if lot < 0.8 else crops.grey(2 * SIDE, rng)[::2, ::2]
    if rng.random() < 0.25:
        wires = _lines(rng.integers(1, 4), rng.uniform(0.4, 1), rng)
        if rng.random() < 0.7:  # The light catches only parts of them.
            sheen = gaussian_filter(rng.standard_normal((SIDE, SIDE)), rng.uniform(1.5, 6))
            wires *= (sheen / sheen.std() + rng.uniform(0, 1.5)).clip(0, 1)
        cover = (wires + _stars(rng.integers(6), 0.3, 2, rng)).clip(0, 1)
        if rng.random() < 0.5:
            clean = clean * np.maximum(clean, 0) ** rng.uniform(0, 3)
        clean = clean + cover * (rng.choice([0, 1, rng.uniform(0.5, 1)]) - clean)
    return clean


def _irradiation(frame: Frame, rng: Generator) -> Array:
    """A hail of gamma rays, as beside a reactor. The largest spots are as soft as stars."""
    level = float(np.median(frame.level))
    added = _impulses(frame, 2 * level, level * log_uniform(3, 30, rng), rng)
    sizes = 4 * level * log_uniform(4, 40, rng) ** (rng.random(rng.integers(15, 70)) ** 1.5)
    added += hits.scatter(SIDE, sizes, np.array([0.5, 0.33, 0.15, 0.02]), rng)
    sizes = 8 * level * 15 ** (rng.random(rng.integers(6)) ** 2)
    soft = hits.scatter(SIDE, sizes, np.array([0, 0.4, 0.3, 0.3]), rng)
    return added + gaussian_filter(soft, rng.uniform(0.5, 0.9))


def _impulses(frame: Frame, least: float, size: float, rng: Generator) -> Array:
    """Independent spikes in many pixels."""
    hit, lot = rng.random((2, SIDE, SIDE))
    hit = hit < log_uniform(0.004, 0.08 if frame.scientific else 0.3, rng)
    if frame.scientific:
        return hit * least * (5 * size / least) ** lot
    kinds = (lot, 2 * lot - 1, lot - frame.noisy, lot.round() - frame.noisy)
    return hit * kinds[rng.choice(4, p=(0.35, 0.15, 0.15, 0.35))]


def _counted(light: Array, read_noise: float, rng: Generator) -> Frame:
    # Each pixel of a CMOS sensor has a read noise of its own.
    read = read_noise * np.exp(rng.choice([0, 0, 0.25]) * rng.standard_normal(light.shape))
    noisy = rng.poisson(light) + read * rng.standard_normal(light.shape)
    starved = np.median(light) + read_noise**2 < 5
    return Frame(noisy, np.sqrt(light + read_noise**2 + 0.5), float(starved))


def _stars(count: int, faintest: float, brightest: float, rng: Generator) -> Array:
    """Points through one set of optics: Gaussian or Moffat, and perhaps a little oval."""
    fwhm = rng.triangular(1.35, 2, 2.7) if rng.random() < 0.55 else log_uniform(2.4, 7, rng)
    y, x = (
        (axis - rng.uniform(-1, SIDE, (count, 1, 1))).astype(np.float32) / fwhm for axis in (Y, X)
    )
    stretch, angle = float(rng.choice([1, rng.uniform(1, 1.6)])), rng.uniform(0, np.pi)
    along = y * float(np.cos(angle)) + x * float(np.sin(angle))
    squared = 4 * (y**2 + x**2 - (1 - stretch**-2) * along**2)
    if rng.random() < 0.6:
        profiles = np.exp2(-np.minimum(squared, 40))
    else:
        wings = rng.uniform(2, 5)
        profiles = (1 + (2 ** (1 / wings) - 1) * squared) ** -wings
    peaks = faintest * (brightest / faintest) ** (rng.random(count) ** rng.uniform(1, 2.5))
    return np.tensordot(peaks, profiles, 1)


def _lines(count: int, blur: float, rng: Generator) -> Array:
    """Long lines and arcs of height 1: drawn a pixel wide, or seen through optics."""
    zoom = 3 if blur else 1
    canvas = Image.new("L", (zoom * SIDE, zoom * SIDE))
    for _ in range(count):
        angle = rng.integers(4) * np.pi / 4 if rng.random() < 0.4 else rng.uniform(0, np.pi)
        along = np.linspace(rng.choice([-SIDE, -SIDE, -14]), SIDE, 25)
        path = (along + 1j * rng.choice([0, rng.normal(0, 0.01)]) * along**2) * np.exp(1j * angle)
        path = zoom * (path + complex(*rng.uniform(8, SIDE - 8, 2)))
        ImageDraw.Draw(canvas).line(list(zip(path.real, path.imag, strict=True)), fill=1)
    lines = gaussian_filter(np.asarray(canvas, float), zoom * blur)[::zoom, ::zoom]
    return lines / (np.quantile(lines, 0.995) or 1)
