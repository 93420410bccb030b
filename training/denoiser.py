"""The learned denoiser: a Gaussian prior for each coefficient of the sliding 8×8 DCT.

A coefficient c, divided by its own noise level, has the prior N(m, v) and so the posterior mean
m + g (c − m), with the gain g = v / (v + 1). The network only maps relatives to m and log v.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
import torch
from torch import Tensor, nn
from torch.nn import functional

BLOCK, STRIDE, MARGIN = 8, 2, 3
BANDS = BLOCK * BLOCK
WIDTH = 64
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


class SlidingDct(nn.Module):
    """Every second 8×8 block's DCT, and the weighted average that puts blocks back together."""

    atoms: Tensor
    window: Tensor

    def __init__(self) -> None:
        super().__init__()
        cosines = scipy.fft.dct(np.eye(BLOCK), norm="ortho", axis=0)
        atoms = np.kron(cosines, cosines).reshape(BANDS, 1, BLOCK, BLOCK)
        window = np.outer(np.kaiser(BLOCK, 2), np.kaiser(BLOCK, 2))[None, None]
        self.register_buffer("atoms", torch.tensor(atoms, dtype=torch.float32))
        self.register_buffer("window", torch.tensor(window, dtype=torch.float32))

    def analyse(self, picture: Tensor) -> Tensor:
        padded = functional.pad(picture, (MARGIN,) * 4, mode="reflect")
        if not self.training:
            return functional.conv2d(padded, self.atoms, stride=STRIDE)
        # The same sums as a matrix product, whose gradient is several times cheaper.
        blocks = padded[:, 0].unfold(1, BLOCK, STRIDE).unfold(2, BLOCK, STRIDE).flatten(3)
        return (blocks @ self.atoms.flatten(1).T).permute(0, 3, 1, 2)

    def synthesise(self, coefficients: Tensor, weight: Tensor) -> Tensor:
        if self.training:
            total = self._overlap(coefficients * weight, self.atoms * self.window)
        else:
            total = self._overlap_by_axes(coefficients * weight)
        return total / self._overlap(weight, self.window)

    def _overlap(self, values: Tensor, atoms: Tensor) -> Tensor:
        # A transposed convolution, written as a plain one that yields each 2×2 cell of pixels.
        cells = functional.pixel_unshuffle(atoms, STRIDE).transpose(0, 1).flip(2, 3)
        picture = functional.pixel_shuffle(functional.conv2d(values, cells, padding=2), STRIDE)
        return picture[..., 1:-1, 1:-1]

    def _overlap_by_axes(self, values: Tensor) -> Tensor:
        """The same sums, down and then across, in a third of the arithmetic."""
        atoms = scipy.fft.dct(np.eye(BLOCK), norm="ortho", axis=0) * np.kaiser(BLOCK, 2)
        cells = atoms.reshape(BLOCK, -1, STRIDE)[:, ::-1].transpose(2, 0, 1)
        down = torch.tensor(np.kron(cells, np.eye(BLOCK)[..., None]), dtype=torch.float32)
        across = torch.tensor(np.kron(np.eye(STRIDE)[..., None], cells), dtype=torch.float32)
        values = functional.conv2d(values, down[..., None], padding=(2, 0))
        values = functional.conv2d(values, across[:, :, None], padding=(0, 2))
        return functional.pixel_shuffle(values, STRIDE)[..., 1:-1, 1:-1]


class Residual(nn.Module):
    def __init__(self, width: int, second_kernel: int = 3) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, second_kernel, padding=second_kernel // 2)
        self.second.weight.data *= 0.3

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(functional.relu(self.first(features)))


class SmoothResidual(nn.Module):
    """For a deep body, in which rectifiers die. It starts as the identity."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        nn.init.zeros_(self.second.weight)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(functional.silu(self.first(features)))


class Parents(nn.Module):
    """Adds what `body` makes of the next coarser level of the quadtree."""

    def __init__(self, width: int, coarse_width: int, *body: nn.Module) -> None:
        super().__init__()
        self.path = nn.Sequential(
            nn.Conv2d(width, coarse_width, 2, stride=2),
            *body,
            nn.Conv2d(coarse_width, 4 * width, 1),
            nn.PixelShuffle(2),
        )

    def forward(self, features: Tensor) -> Tensor:
        if self.training:
            return features + self.path(features)
        # At run time a level may have an odd side, and its last parent only some children.
        from_parents = self.path(functional.pad(features, (0, 1, 0, 1)))
        return features + from_parents[..., : features.shape[2], : features.shape[3]]


class Guide(NamedTuple):
    """Another channel of the same scene, already denoised, as relatives of the coefficients.

    Attributes:
        relatives: Its coefficients and the regression's, on a logarithmic scale.
        regression: This channel's coefficients as far as the guide's predict them.
    """

    relatives: Tensor
    regression: Tensor


class Stage(nn.Module):
    """One round of shrinkage, given a pilot estimate of the coefficients."""

    def __init__(self, inputs: int, *body: nn.Module) -> None:
        super().__init__()
        self.enter = nn.Conv2d(inputs, WIDTH, 1)
        self.body = nn.Sequential(*body)
        self.log_variance = nn.Conv2d(WIDTH, BANDS, 1)
        self.mean = nn.Conv2d(WIDTH, BANDS, 1)
        self.weight = nn.Conv2d(WIDTH, 1, 1)
        self.from_spectrum = nn.Linear(WIDTH, 2 * WIDTH + BANDS, bias=False)
        # A direct path from a pilot's size to its own variance; it starts near Wiener's filter.
        self.own_size = nn.Parameter(torch.full((1, BANDS, 1, 1), 2.0))
        for head in (self.log_variance, self.mean, self.weight, self.from_spectrum):
            head.weight.data *= 0.1
        nn.init.constant_(self.log_variance.bias, -2.0)
        nn.init.zeros_(self.mean.bias)

    def forward(
        self, relatives: Tensor, pilot_size: Tensor, memory: Tensor, spectrum: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Each coefficient's prior mean and 1 − g, each block's weight, and the features."""
        scale, shift, tilt = self.from_spectrum(spectrum)[..., None, None].split(WIDTH, dim=1)
        with torch.autocast("cpu", enabled=self.training and HAS_BFLOAT16):
            features = self.enter(relatives) * (1 + scale) + shift + memory
            features = self.body(functional.relu(features))
            mean, log_variance = self.mean(features), self.log_variance(features)
        shrinkage = torch.sigmoid(-self.own_size * pilot_size - log_variance - tilt)
        return mean.float(), shrinkage, torch.sigmoid(self.weight(features) - 2) + 1e-3, features


class VarianceHead(nn.Module):
    """For each pixel: its log variance over the noise's, and the logit of its divergence.

    The divergence is the share of a pixel's own noise that the estimate keeps. The head only
    reads the denoiser, and sends no gradient into it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.enter = nn.Conv2d(WIDTH, 32, 1)
        self.from_gain = nn.Conv2d(2, 32, 1, bias=False)
        self.leave = nn.Conv2d(32, 2 * STRIDE**2, 3, padding=1)
        self.leave.weight.data *= 0.1

    def forward(
        self, features: Tensor, shrinkage: Tensor, spectrum: Tensor, weight: Tensor
    ) -> Tensor:
        kept = spectrum.mean(1, keepdim=True) - _over_bands(shrinkage, spectrum) / BANDS
        summary = torch.log(torch.cat([kept + 1e-3, weight], 1)).detach()
        hidden = functional.relu(self.enter(features.detach()) + self.from_gain(summary))
        return functional.pixel_shuffle(self.leave(hidden) + summary[:, :1], STRIDE)


class Denoiser(nn.Module):
    """Maps noisy pictures, with even sides, to each stage's estimate and the heads' outputs.

    A coefficient's noise variance is the mean of `variance` over its block, times its band's
    entry in `spectrum`. `gain` is how fast a pixel's variance grows with its value, as that of
    photon counts does. A `guide` is in units of its own noise level, and serves the last of the
    pictures.
    """

    first_band: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.dct = SlidingDct()
        self.register_buffer("first_band", torch.eye(BANDS)[0].view(1, BANDS, 1, 1))
        self.from_spectrum = nn.Sequential(nn.Linear(BANDS, WIDTH), nn.ReLU())
        self.from_level = nn.Conv2d(2, WIDTH, 1, bias=False)
        self.from_guide = nn.Conv2d(3 * BANDS, 2 * WIDTH, 1, bias=False)
        self.trust_in_guide = nn.ModuleList(nn.Conv2d(WIDTH, BANDS, 1) for _ in range(3))
        parents = Parents(WIDTH, 80, Parents(80, 112), Residual(80))
        self.stages = nn.ModuleList(
            [
                Stage(2 * BANDS, Residual(WIDTH, 1)),
                Stage(2 * BANDS, parents, Residual(WIDTH, 1)),
                Stage(3 * BANDS, Residual(WIDTH, 1)),
            ]
        )
        self.heads = nn.ModuleDict({"0": VarianceHead(), "2": VarianceHead()})

    def deepen(self) -> None:
        """Add layers to the last stage, which change nothing yet. Only it is left to be trained."""
        self.requires_grad_(False)
        grandparents = Parents(96, 128, SmoothResidual(128), SmoothResidual(128))
        body = SmoothResidual(96), SmoothResidual(96), grandparents, SmoothResidual(96)
        parents = Parents(WIDTH, 96, *body)
        for parameter in parents.path[-2].parameters():
            nn.init.zeros_(parameter)
        last = self.stages[-1].requires_grad_()
        last.body.extend([SmoothResidual(WIDTH), parents, *map(SmoothResidual, [WIDTH] * 2)])
        self.heads["2"].requires_grad_()

    def forward(
        self,
        picture: Tensor,
        variance: Tensor,
        spectrum: Tensor,
        gain: Tensor,
        guide: Tensor | None = None,
        stages: int = 3,
    ) -> tuple[list[Tensor], list[Tensor]]:
        padded = functional.pad(variance, (MARGIN,) * 4, mode="replicate")
        variance = functional.avg_pool2d(functional.avg_pool2d(padded, STRIDE), BLOCK // STRIDE, 1)
        level = variance.sqrt() * spectrum.sqrt()
        coefficients = self.dct.analyse(picture)
        noisy = (coefficients - self._offset(coefficients)) / level

        colour = self.from_spectrum(0.25 * torch.log(spectrum).flatten(1))
        unevenness = torch.log(variance / _local_mean(variance, 5))
        memory = self.from_level(torch.cat([unevenness, torch.log(1 + gain / variance.sqrt())], 1))
        if guide is not None:
            guided = self._guide(guide, noisy[-len(guide) :], spectrum[-len(guide) :])
            hints = _for_last(self.from_guide(guided.relatives), len(picture)).chunk(2, dim=1)

        # Each step on all the coefficients is bound by memory, so constants go on the pictures.
        pilot, removed, uncertainties = 0.7 * noisy, [], []
        for number, stage in enumerate(self.stages[:stages]):
            if removed:
                residual = self.dct.analyse(0.5 * removed[-1]) / level
                pilot = 2 * noisy - 4 * residual
            size = torch.log(1 + pilot.abs())
            relatives = [size, size * _sign(pilot)]
            if number == 2:
                relatives.append(residual)
            if guide is not None and number < len(hints):
                memory = memory + hints[number]
            mean, shrinkage, weight, memory = stage(torch.cat(relatives, 1), size, memory, colour)
            if guide is not None:
                trust = self.trust_in_guide[number](memory[-len(guide) :])
                mean = mean + _for_last((0.5 + 0.2 * trust) * guided.regression, len(picture))
            removed.append(self.dct.synthesise(shrinkage * (noisy - mean) * level, weight))
            if str(number) in self.heads:
                uncertainties.append(self.heads[str(number)](memory, shrinkage, spectrum, weight))
        estimates = [picture - each for each in removed]
        return estimates, uncertainties

    def _offset(self, coefficients: Tensor) -> Tensor:
        """A block's mean is shrunk toward the mean around it, so an offset changes nothing."""
        return _local_mean(coefficients[:, :1], 9) * self.first_band

    def _guide(self, guide: Tensor, noisy: Tensor, spectrum: Tensor) -> Guide:
        coefficients = self.dct.analyse(guide)
        coefficients = (coefficients - self._offset(coefficients)) / spectrum.sqrt()
        # A local ridge regression over all bands, as in the guided filter.
        product = _local_mean(_over_bands(noisy * coefficients), 3)
        energy = _local_mean(_over_bands(coefficients.square()), 3)
        regression = coefficients * (product / (energy + 10))
        size = 0.5 * torch.log(1 + coefficients.abs())
        signed = torch.log(1 + 2 * regression.abs()) * _sign(regression)
        return Guide(torch.cat([size, size * _sign(coefficients), signed], 1), regression)


class Exit(nn.Module):
    """The denoiser cut off after some of its stages, with the last estimate and its uncertainty."""

    def __init__(self, denoiser: Denoiser, stages: int) -> None:
        super().__init__()
        self.denoiser, self.stages = denoiser, stages

    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor]:
        estimates, uncertainties = self.denoiser(*inputs, stages=self.stages)
        return estimates[-1], uncertainties[-1]


def _local_mean(values: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(values, side, 1, side // 2, count_include_pad=False)


def _over_bands(values: Tensor, weights: Tensor | None = None) -> Tensor:
    """A weighted sum, as a matrix product, which ONNX Runtime does several times faster."""
    rows = torch.ones(1, 1, BANDS) if weights is None else weights.flatten(1)[:, None]
    return (rows @ values.flatten(2)).view(-1, 1, *values.shape[2:])


def _for_last(values: Tensor, count: int) -> Tensor:
    """`values` for the last pictures of a batch of `count`, and 0 for the others."""
    if len(values) == count:
        return values
    return torch.cat([values.new_zeros(count - len(values), *values.shape[1:]), values])


def _sign(values: Tensor) -> Tensor:
    """ONNX Runtime's own is slow. The two differ only where the size is 0 anyway."""
    return (1e4 * values.detach()).clamp(-1, 1)
