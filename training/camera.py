"""A simulated colour camera, from the photons on its mosaic to the JPEG that it saves."""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy.ndimage import correlate, gaussian_filter

from shm_cli.numerics.arrays import Array

TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])
_BILINEAR = np.outer([1, 2, 1], [1, 2, 1]) / 4
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
_LAPLACIAN = np.kron([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], [[1, 0], [0, 0]])[:5, :5] / 8


def photograph(scene: Array, rng: Generator) -> tuple[Array, Array]:
    """The pictures that a random camera takes of an RGB `scene`: without noise, and with it."""
    camera = Camera(rng)
    raw = camera.expose(_blur(scene, rng.choice([0, rng.uniform(0.3, 1.2)])))
    electrons = np.exp(rng.uniform(np.log(80), np.log(10_000)))
    read_noise = rng.uniform(0.5, 4) * rng.standard_normal(raw.shape)
    noisy = camera.develop((rng.poisson(electrons * raw) + read_noise) / electrons)
    clean = camera.develop(raw)
    if rng.random() < 0.3:
        noisy = clean + _reduce_noise(noisy - clean, rng)
    if rng.random() < 0.7:
        return clean, _jpeg(noisy, rng)
    return clean, np.round(255 * noisy) / 255


class Camera:
    def __init__(self, rng: Generator) -> None:
        self.exposure = np.exp(rng.uniform(-1.5, 0.1))
        self.white_balance = np.array([rng.uniform(1.2, 2.4), 1, rng.uniform(1.2, 2.4)])
        crosstalk = rng.uniform(0, 0.45) * rng.uniform(0.3, 1, (3, 3))
        self.colour_matrix = np.diag(1 + crosstalk.sum(axis=1)) - crosstalk
        self.toe, self.contrast = np.exp(rng.uniform(-6, -3)), rng.uniform(0, 0.6)
        self.edge_directed = rng.random() < 0.8
        self.luma_blur = rng.choice([0, rng.uniform(0.3, 0.8)])
        self.chroma_blur = rng.choice([0, rng.uniform(0.5, 1.5), rng.uniform(1, 4)])
        self.sharpening = rng.choice([0, rng.uniform(0, 1.5)]), rng.uniform(0.7, 1.8)

    def expose(self, scene: Array) -> Array:
        """The mosaic's light, as a share of the full well."""
        linear = _mix(np.linalg.inv(self.colour_matrix), self.exposure * scene**2.2)
        return (linear / self.white_balance[:, None, None] * _bayer(scene[0])).sum(axis=0).clip(0)

    def develop(self, raw: Array) -> Array:
        linear = _mix(self.colour_matrix, self._demosaic(raw)).clip(0, 1)
        black, white = self.toe ** (1 / 2.2), (1 + self.toe) ** (1 / 2.2)
        toned = ((linear + self.toe) ** (1 / 2.2) - black) / (white - black)
        toned += self.contrast * (toned**2 * (3 - 2 * toned) - toned)
        luma, chroma = np.split(_mix(TO_YCBCR, toned), [1])
        luma, (amount, radius) = _blur(luma, self.luma_blur), self.sharpening
        luma = luma + amount * (luma - _blur(luma, radius))
        planes = np.concatenate([luma, _blur(chroma, self.chroma_blur)])
        return _mix(np.linalg.inv(TO_YCBCR), planes).clip(0, 1)

    def _demosaic(self, raw: Array) -> Array:
        """Green first, and the others as differences from it."""
        sites = _bayer(raw)
        raw = raw * np.tensordot(self.white_balance, sites, axes=1)
        green = correlate(raw * sites[1], _CROSS, mode="mirror")
        if self.edge_directed:
            green += correlate(raw, _LAPLACIAN, mode="mirror") * ~sites[1]
        red, blue = (correlate((raw - green) * own, _BILINEAR, mode="mirror") for own in sites[::2])
        return np.stack([green + red, green, green + blue])


def _reduce_noise(noise: Array, rng: Generator) -> Array:
    """A camera's own denoising takes out the small fine-grained part, and leaves specks."""
    coarse = _blur(noise, rng.uniform(0.8, 2))
    fine = noise - coarse
    threshold = rng.uniform(0.3, 1.5) * fine.std() + 1e-9
    return coarse + fine * (1 - 0.8 * np.exp(-((fine.mean(axis=0) / threshold) ** 2) / 2))


def _jpeg(picture: Array, rng: Generator) -> Array:
    file, levels = io.BytesIO(), np.round(255 * picture.clip(0, 1)).astype(np.uint8)
    quality, subsampling = int(rng.integers(85, 100)), int(rng.integers(3))
    Image.fromarray(np.dstack(levels)).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.moveaxis(np.asarray(Image.open(file)), 2, 0) / 255


def _bayer(plane: Array) -> Array:
    rows, columns = np.indices(plane.shape) % 2
    return rows + columns == np.arange(3)[:, None, None]


def _mix(matrix: Array, planes: Array) -> Array:
    return np.tensordot(matrix, planes, axes=1)


def _blur(planes: Array, width: float) -> Array:
    return gaussian_filter(planes, (0, width, width), truncate=3)
