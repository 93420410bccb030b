"""One picture, made ready for an engine: standardised, repaired, and with its noise known."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.denoisers import make_prior
from shm_cli.denoisers.base import Prior
from shm_cli.noise.auto import white_share
from shm_cli.noise.inference import find_noise, infer
from shm_cli.noise.model import Noise, Observed
from shm_cli.noise.options import NoiseOptions
from shm_cli.noise.spikes import fill
from shm_cli.noise.stripes import remove_stripes
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import constant_areas, cosines, middle
from shm_cli.operators.checks import spell
from shm_cli.solver.denoising import mosaic
from shm_cli.solver.denoising.repair import Repaired, repair
from shm_cli.solver.job import Job

SAMPLE, FLAT_REACH = 2**16, 3
LARGEST = 1e7  # A spike's square must still fit a float32.
WIDEST = 1e5  # The contrast that a channel may have, which leaves it well under `LARGEST`.


class Units(NamedTuple):
    """A value in the data's units is its channel's `centre` plus `scale` times a plane's."""

    centre: Array
    scale: float

    @classmethod
    def of(cls, data: Array) -> "Units":
        centres, contrasts = zip(*map(_centre_and_contrast, data), strict=True)
        faintest = min(filter(None, contrasts), default=1.0)
        return cls(np.array(centres), max(faintest, max(contrasts) / WIDEST))

    def standardise(self, data: Array) -> Array:
        """As float32, with NaN where a value is missing."""
        planes = np.empty(data.shape, np.float32)
        for plane, values, centre in zip(planes, data, self.centre, strict=True):
            for top in range(0, len(plane), 256):
                rows = values[top : top + 256]
                with np.errstate(over="ignore"):
                    scaled = ((rows.astype(np.float64) - centre) / self.scale).clip(
                        -LARGEST, LARGEST
                    )
                plane[top : top + 256] = np.where(np.isfinite(rows), scaled, np.nan)
        return planes

    def options(self, given: NoiseOptions, channel: int) -> NoiseOptions:
        """`given`, for one channel's plane."""
        names = ("noise_std", "gain", "read_noise")
        scaled = {
            name: getattr(given, name) and getattr(given, name) / self.scale for name in names
        }
        if given.offset is not None:
            scaled["offset"] = (given.offset - self.centre[channel]) / self.scale
        if given.noise_map is not None:
            levels = given.noise_map[channel % len(given.noise_map)] / self.scale
            usable = np.isfinite(levels)  # The other pixels count as missing.
            levels = np.where(usable, levels, np.median(levels[usable])).clip(0, LARGEST)
            scaled["noise_map"] = levels.astype(np.float32)
        return replace(given, **scaled)


class Frame:
    """`data` has its channels first. The work is done when it is first needed, and only once."""

    def __init__(self, data: Array, job: Job) -> None:
        given = job.noise.noise_map
        if given is not None and given.shape not in (data.shape, (1, *data.shape[1:])):
            theirs, ours = (spell(np.squeeze(np.moveaxis(a, 0, -1)).shape) for a in (given, data))
            raise InputError(f"the noise map is {theirs}, but the picture is {ours}")
        self.shape = data.shape
        if job.noise.model == "auto" and not job.bayer and mosaic.is_evident(data):
            job = replace(job, bayer=True)
        if job.bayer:
            data = mosaic.split(data)
            if given is not None:
                job = replace(job, noise=replace(job.noise, noise_map=mosaic.split(given)))
        self.data, self.job = data, job

    def can_inform(self, other: "Frame") -> bool:
        return self.data.shape == other.data.shape and not self.is_missing

    @cached_property
    def is_missing(self) -> bool:
        return not np.isfinite(self.data).any()

    @cached_property
    def units(self) -> Units:
        return Units.of(self.data)

    @cached_property
    def prior(self) -> Prior:
        """The default engine's. The others borrow it to infer the noise."""
        method = self.job.method
        return make_prior(str(method.prior) if method.engine == "amp" else "learned", method.effort)

    @cached_property
    def repaired(self) -> list[Repaired]:
        planes, given = self.units.standardise(self.data), self.job.noise
        levels = None if given.noise_std is None else np.array([given.noise_std])
        if given.noise_map is not None:
            np.copyto(planes, np.nan, where=~np.isfinite(given.noise_map))
            levels = np.nan_to_num(given.noise_map, posinf=0)
        if np.isnan(planes).all():
            raise InputError("every value is NaN or infinite")
        levels = None if levels is None else (levels / self.units.scale).clip(0, LARGEST)
        return repair(planes, self.job.spikes, self.prior.learned, levels, self.job.spikes_only)

    @cached_property
    def noise(self) -> list[Noise]:
        return [
            find_noise(
                Observed(each.plane, each.trust), self.units.options(self.job.noise, c), self.prior
            )
            for c, each in enumerate(self.repaired)
        ]

    @cached_property
    def channels(self) -> list[Repaired]:
        """`repaired`, without the offsets of rows and columns, or a step into a noiseless area."""
        channels = []
        for each, noise, flat in zip(self.repaired, self.noise, self.noiseless, strict=True):
            plane, trust = each.plane, each.trust
            if flat.any() and not flat.all():
                trust = trust * ~flat
                plane = fill(plane, (~flat).astype(np.float32), learned=self.prior.learned)[0]
            if noise.rows or noise.columns:
                plane = remove_stripes(plane, trust, noise, self.prior.full)
            channels.append(each._replace(plane=plane, trust=trust))
        return channels

    @cached_property
    def is_from_a_camera(self) -> bool:
        """Demosaicing leaves noise that is correlated, above all in the colour differences."""
        if len(self.noise) != 3 or all(n.spectrum is None and not n.ambiguous for n in self.noise):
            return False
        planes = np.array([middle(each.plane, 1024) for each in self.channels])
        brightness, *colours = np.tensordot(cosines(3).astype(np.float32), planes, axes=1)
        trust = middle(self.channels[1].trust, 1024)
        found = (
            infer(Observed(each, trust, brightness, brightness), "auto", self.prior)
            for each in colours
        )
        return sum(white_share(noise.spectrum) for noise in found) < 0.5

    @cached_property
    def noiseless(self) -> list[Array]:
        """In each channel, the areas that are saturated or padding. They stay as they are."""
        return list(map(_noiseless, self.data, self.repaired, self.noise))


def _noiseless(data: Array, channel: Repaired, noise: Noise) -> Array:
    flat = constant_areas(data, FLAT_REACH)
    if flat.any() and not flat.all():
        # Where photons are few, an area may well have counted none.
        steps = np.abs(np.diff(channel.plane[:: 1 + data.size // SAMPLE]))
        least = np.quantile(steps[steps > 0], 0.05) if steps.any() else 0
        flat[flat] = noise.at(channel.plane[flat]) > (0.6 * least) ** 2
    return flat


def _centre_and_contrast(plane: Array) -> tuple[float, float]:
    """Neither is moved by spikes. A constant plane has no contrast."""
    for stride in (int(np.sqrt(plane.size / SAMPLE)) | 1, 1):
        values = plane[::stride, ::stride].astype(np.float64)
        values = values[np.isfinite(values)]
        if values.size:
            low, centre, high = np.quantile(values, [0.15, 0.5, 0.85], method="nearest")
            if contrast := high / 2 - low / 2 or np.abs(values - centre).mean():
                return float(centre), float(contrast)
    return (float(values[0]) if values.size else 0.0), 0.0
