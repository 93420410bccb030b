"""--operator fourier: k-space, as an array with 0 or NaN where nothing was measured."""

from dataclasses import replace

import numpy as np
from scipy import fft

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files.kspace import read_kspace
from shm_cli.instruments import TRACE_FLAGS
from shm_cli.instruments.device import Device
from shm_cli.instruments.mask import read_mask
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.origins import judge_origin, lean_to_centre
from shm_cli.instruments.readings import Loader, assemble, with_variance
from shm_cli.instruments.setup import Setup
from shm_cli.numerics import streams
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.checks import spell
from shm_cli.operators.fourier import Fourier


class KSpaceDevice(Device):
    source: str | None = None
    mask: Array | None = None

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if setup.mask is not None and setup.ratio is not None:
            raise UsageError("--mask and --ratio both say which frequencies to use; give one")
        if any(setup.value(flag.name) for flag in TRACE_FLAGS):
            raise UsageError("a raw trace of --operator fourier needs --frequencies")
        if setup.mask is not None:
            self.source, self.mask = read_mask(setup)

    def operator_for(self, shape: Shape, notes: list[str]) -> Fourier:
        origin = self.setup.value("origin")
        if self.mask is None:
            measured = variable_density(shape, self.setup.count_for(shape), self.setup.seed)
            measured = fft.fftshift(measured) if origin == "centre" else measured
        else:
            measured = self._mask_for(shape)
            if origin is None:
                origin = judge_origin(measured)
                notes.append(f"{self.source} was taken to have --origin {origin}")
        picture_origin = self.setup.value("picture_origin") or "corner"
        return Fourier(measured, origin or "corner", picture_origin, real=True)

    def read(self, source: str, loader: Loader) -> Measurements:
        if self.setup.ratio is not None:
            raise UsageError("--ratio is for simulated k-space; --mask picks from real k-space")
        stored = read_kspace(source, taken=(self.source, loader.noise_map))
        kspace = np.where(np.isfinite(stored.frames), stored.frames, 0)
        shape, notes, warnings = (kspace.shape[1], kspace.shape[2]), list[str](), list[str]()
        if self.setup.shape not in (None, shape):
            given = spell(self.setup.shape or ())
            raise InputError(f"{source} is {spell(shape)}, but the picture is to be {given}")
        if self.mask is not None:
            kspace *= self._aligned_mask(np.abs(kspace).sum(axis=0), notes)
        measured = kspace.any(axis=0)
        if not measured.any():
            raise InputError(f"{source} is 0 or NaN everywhere, so no frequency was measured")

        def settle(name: str, judged: str, sure: bool) -> str:
            flag, given = "--" + name.replace("_", "-"), self.setup.value(name)
            chosen = str(given or stored.origin or judged)
            if not given:
                reason = "as BART has it" if stored.origin else "judged from the data"
                notes.append(f"took {flag} {chosen}, {reason}")
            if sure and chosen != judged:
                warnings.append(f"the data look like {flag} {judged}, and not {chosen}; try that")
            return chosen

        origin = settle("origin", judge_origin(np.abs(kspace).sum(axis=0)), sure=True)
        cornered = fft.ifftshift(kspace, (1, 2)) if origin == "centre" else kspace
        if not warnings:  # Under the wrong origin, these would look in the wrong place.
            warnings += _flaws(np.abs(cornered).sum(axis=0))
        lean = lean_to_centre(cornered)
        # With no evidence: whoever centres the frequencies mostly centres the picture too.
        judged = origin if lean == 0 else "centre" if lean > 0 else "corner"
        picture_origin = settle("picture_origin", judged, sure=abs(lean) > 1)
        operator = Fourier(measured, origin, picture_origin, bool(self.setup.value("real")))

        variance: Array | float = np.nan
        if loader.noise_map is not None:
            variance = loader.levels(kspace.shape, source) ** 2
        readings = with_variance(np.where(kspace == 0, np.nan, kspace), variance)[:, measured, None]
        return replace(
            assemble(self.name, operator, readings, notes),
            warnings=tuple(warnings),
            details={"origin": origin, "picture_origin": picture_origin},
            metadata=stored.metadata,
        )

    def _mask_for(self, shape: Shape) -> Array:
        """A list stands for whole columns, or else rows."""
        assert self.mask is not None
        mask = np.squeeze(self.mask)
        if self.mask.shape == (shape[0], 1) or mask.shape == (shape[0],) != (shape[1],):
            mask = mask[:, None]
        elif mask.shape not in (shape, shape[1:]):
            hints = {
                1: "; a list has a 1 or a 0 for each column, and not the columns' numbers",
                3: "; one mask serves all slices, so mark each one's gaps with 0 in the k-space",
            }
            raise InputError(
                f"k-space is {spell(shape)}, but the mask {self.source} is {spell(mask.shape)}"
                + hints.get(mask.ndim, "")
            )
        return np.broadcast_to(mask, shape).copy()

    def _aligned_mask(self, sizes: Array, notes: list[str]) -> Array:
        """The mask, turned or shifted if that suits the k-space whose `sizes` these are."""
        assert self.mask is not None
        mask = self._mask_for((sizes.shape[0], sizes.shape[1]))
        is_list, filled = len(self.mask) == 1, sizes > 0
        if is_list and len(mask) == len(mask.T) and filled.any(axis=0).all():
            # Of a square, a list could mean either. Whole empty rows show that it means rows.
            if not filled.any(axis=1).all():
                mask = mask.T
                notes.append(f"{self.source} was taken to mark rows, as the k-space's zeros do")
            else:
                notes.append(f"{self.source} was taken to mark columns; for rows, give a 2-D mask")
        strength = np.log1p(sizes / (np.median(sizes[sizes > 0]) if sizes.any() else 1))
        shifted = max(fft.fftshift(mask), fft.ifftshift(mask), key=lambda m: strength[m].sum())
        if strength[shifted].sum() <= 1.1 * strength[mask].sum():
            return mask
        notes.append(f"{self.source} has the other origin than the k-space, and was shifted to it")
        return shifted


def _flaws(sizes: Array) -> list[str]:
    """What dooms a picture although it explains the readings. The zero frequency is at [0, 0]."""
    if min(sizes.shape) < 8:
        return []
    for lines in (sizes, sizes.T):
        # The frequencies on either side of zero are about as strong as each other.
        after, before = lines[:, 1:4], lines[:, :-4:-1]
        both = (after > 0) & (before > 0)
        if np.argmax(lines.sum(axis=0)) == 0 and after[both].sum() > 4 * before[both].sum():
            return [
                "k-space looks like one half, as rfft2 gives it, or is shifted along one axis "
                "only; give the whole array of fft2, with 0 where nothing was measured"
            ]
    core = sizes[np.ix_([-1, 0, 1], [-1, 0, 1])] > 0
    if not (core[1, 1] and core[::2, 1].any() and core[1, ::2].any()):
        return [
            "the centre of k-space was not measured, so the picture's coarse shading is "
            "a guess; if every second or third line was skipped, its copies overlap"
        ]
    return []


def variable_density(shape: Shape, count: int, seed: int) -> Array:
    """`count` random frequencies, all of the lowest and ever fewer further out from the corner."""
    radius = np.hypot(fft.fftfreq(shape[0])[:, None], fft.fftfreq(shape[1]))
    luck = (streams.words(seed, "k-space", radius.size).reshape(shape) + 1.0) / 2.0**64
    # A frequency's chance falls as the cube of its distance from a core that is taken whole.
    keys = np.where(radius**2 * np.pi * radius.size < count / 4, -1, luck * radius**3)
    measured = np.zeros(shape, dtype=bool)
    measured.flat[np.argsort(keys, axis=None, kind="stable")[:count]] = True
    return measured
